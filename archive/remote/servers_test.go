package remote_test

import (
	"archive/tar"
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net/http"
	"strconv"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/harc-format/harc/archive/remote"
)

func TestAnyFailureOfARedirectsTargetLeadsBackToTheOrigin(t *testing.T) {
	data := noise(1, 300<<10)
	for _, status := range []int{618, http.StatusTeapot, http.StatusNotModified, http.StatusServiceUnavailable, 0} {
		s := newServer(t, func(n int64, w http.ResponseWriter, r *http.Request) {
			switch {
			case r.URL.Path == "/":
				http.Redirect(w, r, fmt.Sprint("/link", n), http.StatusFound)
			case r.URL.Path != "/link1" || n == 2:
				send(w, r, data)
			case status == 0:
				panic(http.ErrAbortHandler)
			default:
				w.WriteHeader(status)
			}
		})
		expectContent(t, s.URL, hasty, data)
	}
}

func TestAServerThatAllowsOneRequestIsReadToTheEnd(t *testing.T) {
	data := noise(1, 2<<20)
	for _, status := range []int{http.StatusServiceUnavailable, http.StatusTooManyRequests, http.StatusForbidden} {
		var busy sync.Mutex
		s := newServer(t, func(_ int64, w http.ResponseWriter, r *http.Request) {
			if !busy.TryLock() {
				time.Sleep(10 * time.Millisecond) // the other request has its header by then
				w.WriteHeader(status)
				return
			}
			send(&slowStart{ResponseWriter: w, done: busy.Unlock}, r, data)
		})
		src := open(t, s.URL, remote.Options{Retries: 1, Timeout: 2 * time.Second}).Source()
		must(src.ReadAt(make([]byte, 96<<10), 0))
		for offset := int64(0); offset < src.Size(); offset += 512 << 10 {
			src.Prefetch(offset, 512<<10)
		}
		if got, err := io.ReadAll(src); err != nil || !bytes.Equal(got, data) || s.requests.Load() > 20 {
			t.Errorf("status %d: %d bytes in %d requests: %v", status, len(got), s.requests.Load(), err)
		}
	}
}

// slowStart sends the header at once, and the body after longer than a retry waits. It calls done in between.
type slowStart struct {
	http.ResponseWriter
	done func()
}

func (s *slowStart) WriteHeader(status int) {
	s.ResponseWriter.WriteHeader(status)
	_ = http.NewResponseController(s.ResponseWriter).Flush() // the client may have left
	time.Sleep(60 * time.Millisecond)
	s.done()
}

func TestCookiesAreSentBack(t *testing.T) {
	data := noise(1, 300<<10)
	s := newServer(t, func(n int64, w http.ResponseWriter, r *http.Request) {
		if cookie, err := r.Cookie("session"); err == nil && cookie.Value == "1" {
			send(w, r, data)
			return
		}
		http.SetCookie(w, &http.Cookie{Name: "session", Value: fmt.Sprint(n)})
		http.Redirect(w, r, "/", http.StatusFound)
	})
	expectContent(t, s.URL, hasty, data)
}

func TestETagsThatDifferBetweenServers(t *testing.T) {
	data := noise(1, 300<<10)
	var shorter atomic.Int64
	s := newServer(t, func(n int64, w http.ResponseWriter, r *http.Request) {
		w.Header().Set("ETag", fmt.Sprintf(`"%d"`, n))
		send(w, r, data[shorter.Load():])
	})
	if _, err := fetch(t, s.URL, hasty); !errors.Is(err, remote.ErrETag) || !errors.Is(err, remote.ErrChanged) {
		t.Error(err)
	}
	expectContent(t, s.URL, remote.Options{IgnoreETag: true}, data)
	file := open(t, s.URL, remote.Options{IgnoreETag: true})
	shorter.Store(1)
	if err := file.Check(); !errors.Is(err, remote.ErrChanged) || errors.Is(err, remote.ErrETag) {
		t.Errorf("with another size: %v", err)
	}
}

func TestAGzipLabelIsAcceptedOnATarArchive(t *testing.T) {
	var packed bytes.Buffer
	compressor := gzip.NewWriter(&packed)
	w := tar.NewWriter(compressor)
	check(w.WriteHeader(&tar.Header{Name: "a", Size: 200 << 10}))
	must(w.Write(noise(1, 200<<10)))
	check(errors.Join(w.Close(), compressor.Close()))
	labelled := func(_ int64, w http.ResponseWriter, r *http.Request) { send(lateLabel{w}, r, packed.Bytes()) }
	expectContent(t, newServer(t, labelled).URL+"/download", hasty, packed.Bytes())
	expectContent(t, newServer(t, withoutRanges(labelled)).URL+"/download", hasty, packed.Bytes())
}

// lateLabel names the encoding after http.ServeContent has set the length, which that would leave out otherwise.
type lateLabel struct{ http.ResponseWriter }

func (l lateLabel) WriteHeader(status int) {
	l.Header().Set("Content-Encoding", "gzip")
	l.ResponseWriter.WriteHeader(status)
}

func TestAMissingFileMatchesErrNotExist(t *testing.T) {
	s := newServer(t, func(_ int64, w http.ResponseWriter, r *http.Request) {
		w.WriteHeader(must(strconv.Atoi(r.URL.Path[1:])))
	})
	for status, want := range map[string]bool{"404": true, "410": true, "403": false} {
		if _, err := fetch(t, s.URL+"/"+status, hasty); err == nil || errors.Is(err, fs.ErrNotExist) != want {
			t.Errorf("%s: %v", status, err)
		}
	}
}
