package remote_test

import (
	"bytes"
	"context"
	"io"
	"maps"
	"math/rand/v2"
	"net/http"
	"net/http/httptest"
	"slices"
	"strconv"
	"sync/atomic"
	"testing"
	"time"

	"github.com/harc-format/harc/archive"
	"github.com/harc-format/harc/archive/remote"
)

func must[T any](value T, err error) T {
	check(err)
	return value
}

func check(err error) {
	if err != nil {
		panic(err)
	}
}

func noise(seed byte, size int) []byte {
	data := make([]byte, size)
	must(rand.NewChaCha8([32]byte{seed}).Read(data))
	return data
}

func pack(options archive.WriterOptions, files map[string][]byte) []byte {
	var out bytes.Buffer
	size := 0
	for _, data := range files {
		size += len(data)
	}
	out.Grow(size + size/8) // growing in steps takes longer than the packing
	w := must(archive.NewWriter(context.Background(), &out, options))
	for _, path := range slices.Sorted(maps.Keys(files)) {
		check(w.WriteHeader(&archive.Header{Path: path, Mode: 0o644}))
		must(w.Write(files[path]))
	}
	check(w.Close())
	return out.Bytes()
}

// server counts the requests to a handler, and the bytes that its responses promise.
type server struct {
	*httptest.Server
	requests, bytes atomic.Int64
}

// A handler is told the number of the request, which starts at 1.
type handler func(n int64, w http.ResponseWriter, r *http.Request)

func newServer(t *testing.T, h handler) *server {
	s := new(server)
	s.Server = httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.Method != http.MethodGet || r.Header.Get("Accept-Encoding") != "identity" || r.Referer() != "" {
			t.Errorf("got a %s request with %v", r.Method, r.Header)
		}
		h(s.requests.Add(1), lengthMeter{w, &s.bytes}, r)
	}))
	t.Cleanup(s.Close)
	return s
}

type lengthMeter struct {
	http.ResponseWriter
	bytes *atomic.Int64
}

func (l lengthMeter) Unwrap() http.ResponseWriter { return l.ResponseWriter }

func (l lengthMeter) WriteHeader(status int) {
	length, _ := strconv.ParseInt(l.Header().Get("Content-Length"), 10, 64)
	l.bytes.Add(length)
	l.ResponseWriter.WriteHeader(status)
}

func send(w http.ResponseWriter, r *http.Request, data []byte) {
	w.Header().Set("Content-Type", "application/octet-stream")
	http.ServeContent(w, r, "", time.Time{}, bytes.NewReader(data))
}

func serving(data []byte) handler {
	return func(_ int64, w http.ResponseWriter, r *http.Request) { send(w, r, data) }
}

func withoutRanges(h handler) handler {
	return func(n int64, w http.ResponseWriter, r *http.Request) {
		r.Header.Del("Range")
		h(n, w, r)
	}
}

// cut lets so many bytes of a body through, calls pause if that is set, and then drops the connection.
type cut struct {
	http.ResponseWriter
	left  int
	pause func()
}

func (c *cut) Write(p []byte) (int, error) {
	n, err := c.ResponseWriter.Write(p[:min(len(p), c.left)])
	if c.left -= n; n == len(p) || err != nil {
		return n, err
	}
	_ = http.NewResponseController(c.ResponseWriter).Flush() // the client may have left
	if c.pause != nil {
		c.pause()
	}
	panic(http.ErrAbortHandler)
}

// hasty keeps the pauses between retries short. A busy machine may cause a timeout, which only costs a retry.
var hasty = remote.Options{Timeout: 250 * time.Millisecond}

// open opens a URL until the test ends.
func open(t *testing.T, url string, options remote.Options) *remote.File {
	t.Helper()
	file, err := remote.Open(t.Context(), url, options)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { check(file.Close()) })
	return file
}

// fetch returns all that is at a URL.
func fetch(t *testing.T, url string, options remote.Options) ([]byte, error) {
	file, err := remote.Open(t.Context(), url, options)
	if err != nil {
		return nil, err
	}
	defer func() { check(file.Close()) }()
	return io.ReadAll(file.Source())
}

func expectContent(t *testing.T, url string, options remote.Options, want []byte) {
	t.Helper()
	if got, err := fetch(t, url, options); err != nil || !bytes.Equal(got, want) {
		t.Errorf("got %d bytes and the error %v, want %d bytes", len(got), err, len(want))
	}
}
