package remote_test

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net"
	"net/http"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/harc-format/harc/archive"
	"github.com/harc-format/harc/archive/convert"
	"github.com/harc-format/harc/archive/disk"
	"github.com/harc-format/harc/archive/parity"
	"github.com/harc-format/harc/archive/remote"
	"github.com/harc-format/harc/archive/source"
)

func TestPassingFaultsAreRetried(t *testing.T) {
	data := noise(1, 300_000)
	refuse := func(status int) handler {
		return func(_ int64, w http.ResponseWriter, _ *http.Request) { w.WriteHeader(status) }
	}
	for name, fault := range map[string]handler{
		"429": refuse(429), "500": refuse(500), "503": refuse(503),
		"dropped at once":   func(int64, http.ResponseWriter, *http.Request) { panic(http.ErrAbortHandler) },
		"dropped in a body": func(n int64, w http.ResponseWriter, r *http.Request) { send(&cut{w, int(n) * 9999, nil}, r, data) },
		"stalled at once":   func(_ int64, _ http.ResponseWriter, r *http.Request) { <-r.Context().Done() },
		"stalled in a body": func(n int64, w http.ResponseWriter, r *http.Request) {
			send(&cut{w, int(n) * 9999, func() { <-r.Context().Done() }}, r, data)
		},
		"a range ignored": withoutRanges(serving(data)),
	} {
		h := func(n int64, w http.ResponseWriter, r *http.Request) {
			if n == 1 && name != "a range ignored" || n == 2 || n == 4 {
				fault(n, w, r)
			} else {
				send(w, r, data)
			}
		}
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			expectContent(t, newServer(t, h).URL, hasty, data)
			expectContent(t, newServer(t, withoutRanges(h)).URL, hasty, data)
		})
	}
}

func TestARetryStartsWhereTheLastStopped(t *testing.T) {
	const size, each = 60_000, 1000 // far more requests than retries, since each brings something
	data := noise(1, size)
	s := newServer(t, func(n int64, w http.ResponseWriter, r *http.Request) {
		if want := fmt.Sprintf("bytes=%d-", (n-1)*each); !strings.HasPrefix(r.Header.Get("Range"), want) {
			t.Errorf("request %d is for %s", n, r.Header.Get("Range"))
		}
		send(&cut{w, each, nil}, r, data)
	})
	expectContent(t, s.URL, remote.Options{}, data)
}

func TestRetriesEnd(t *testing.T) {
	for _, test := range []struct{ status, retries, requests int }{{503, 0, 7}, {503, 2, 3}, {429, -1, 1}, {404, 0, 1}, {403, 0, 1}} {
		requests := 0
		transport := roundTripper(func(*http.Request) (*http.Response, error) {
			requests++
			return &http.Response{StatusCode: test.status, Body: http.NoBody}, nil
		})
		_, err := fetch(t, "http://a.invalid", remote.Options{Transport: transport, Retries: test.retries, Timeout: time.Millisecond})
		if failure, ok := errors.AsType[*remote.Error](err); !ok || failure.StatusCode != test.status || requests != test.requests {
			t.Errorf("%+v: %d requests, %v", test, requests, err)
		}
	}
}

func TestRetryAfterIsObeyed(t *testing.T) {
	t.Parallel()
	start := time.Now()
	s := newServer(t, func(n int64, w http.ResponseWriter, r *http.Request) {
		if n == 1 {
			w.Header().Set("Retry-After", "1")
			w.WriteHeader(http.StatusTooManyRequests)
		} else if send(w, r, []byte("abc")); time.Since(start) < time.Second {
			t.Error("the retry came too early")
		}
	})
	expectContent(t, s.URL, hasty, []byte("abc"))
}

// raw answers with bytes that net/http would not send, and closes the connection.
func raw(w http.ResponseWriter, response string) {
	conn, _, err := http.NewResponseController(w).Hijack()
	check(err)
	_, _ = io.WriteString(conn, response) // the client may have left
	_ = conn.Close()
}

func TestUnusualServers(t *testing.T) {
	data := noise(1, 200_000)
	for name, test := range map[string]struct {
		serve    handler
		seekable bool
	}{
		"no ranges": {withoutRanges(serving(data)), false},
		"no length": {func(_ int64, w http.ResponseWriter, _ *http.Request) { _, _ = w.Write(data) }, false},
		"no length, and cut short twice": {func(n int64, w http.ResponseWriter, _ *http.Request) {
			raw(w, "HTTP/1.0 200 OK\r\n\r\n"+string(data[:min(n*70_000, 200_000)]))
		}, false},
		"ranges without a size": {func(_ int64, w http.ResponseWriter, r *http.Request) {
			if r.Header.Get("Range") == "" {
				send(w, r, data)
			} else {
				raw(w, "HTTP/1.0 206 Partial\r\nContent-Range: bytes 0-0/*\r\n\r\n"+string(data[:1]))
			}
		}, false},
		"short ranges": {func(_ int64, w http.ResponseWriter, r *http.Request) {
			var first int
			must(fmt.Sscanf(r.Header.Get("Range"), "bytes=%d-", &first))
			r.Header.Set("Range", fmt.Sprintf("bytes=%d-%d", first, first+9999))
			send(w, r, data)
		}, true},
	} {
		t.Run(name, func(t *testing.T) {
			s, options := newServer(t, test.serve), remote.Options{Retries: -1}
			expectContent(t, s.URL, options, data)
			if open(t, s.URL, options).Source().Seekable() != test.seekable {
				t.Errorf("want Seekable to be %v", test.seekable)
			}
		})
	}
}

func TestAnEmptyFile(t *testing.T) {
	s := newServer(t, func(_ int64, w http.ResponseWriter, r *http.Request) {
		if r.Header.Get("Range") != "" {
			w.WriteHeader(http.StatusRequestedRangeNotSatisfiable)
		}
	})
	for _, url := range []string{s.URL, newServer(t, serving(nil)).URL} {
		expectContent(t, url, hasty, nil)
		if err := open(t, url, hasty).Check(); err != nil {
			t.Errorf("it has not changed: %v", err)
		}
	}
}

func TestWrongAnswersAreRefused(t *testing.T) {
	for _, response := range []string{
		"206 Partial\r\nContent-Range: bytes 1-3/4", "206 Partial\r\nContent-Range: bytes 0-3/2", "206 Partial",
		"206 Partial\r\nContent-Range: bytes 0-3/9223372036854775807", "200 OK\r\nContent-Encoding: gzip", "204 No Content", "302 Found",
	} {
		s := newServer(t, func(_ int64, w http.ResponseWriter, _ *http.Request) { raw(w, "HTTP/1.0 "+response+"\r\n\r\nabcd") })
		_, err := remote.Open(t.Context(), s.URL, remote.Options{})
		if _, ok := errors.AsType[*remote.Error](err); !ok || s.requests.Load() != 1 {
			t.Errorf("%q: %d requests, %v", response, s.requests.Load(), err)
		}
	}
}

func TestAChangeIsNoticed(t *testing.T) {
	old, other := noise(1, 200_000), noise(2, 200_000)
	header := func(name, before, after string) handler {
		return func(n int64, w http.ResponseWriter, r *http.Request) {
			w.Header().Set(name, map[bool]string{true: before, false: after}[n == 1])
			send(w, r, old)
		}
	}
	then := func(later handler) handler {
		return func(n int64, w http.ResponseWriter, r *http.Request) {
			if n == 1 {
				send(&cut{w, 150_000, nil}, r, old)
			} else {
				later(n, w, r)
			}
		}
	}
	for name, h := range map[string]handler{
		"ETag":    header("ETag", `"a"`, `"b"`),
		"time":    header("Last-Modified", "Mon, 01 Jan 2024 00:00:00 GMT", "Tue, 02 Jan 2024 00:00:00 GMT"),
		"longer":  then(serving(noise(1, 200_001))),
		"shorter": then(serving(old[:10])),
		"gone":    then(func(_ int64, w http.ResponseWriter, r *http.Request) { http.NotFound(w, r) }),
	} {
		file := open(t, newServer(t, h).URL, remote.Options{})
		if _, err := io.ReadAll(file.Source()); !errors.Is(err, remote.ErrChanged) || !errors.Is(file.Check(), remote.ErrChanged) {
			t.Errorf("%s: %v", name, err)
		}
	}
	if _, err := fetch(t, newServer(t, withoutRanges(then(serving(other)))).URL, remote.Options{}); !errors.Is(err, remote.ErrChanged) {
		t.Errorf("other bytes in a stream: %v", err)
	}
	weakened := newServer(t, header("ETag", `"a"`, `W/"a"`))
	expectContent(t, weakened.URL, remote.Options{}, old)
	if err := open(t, weakened.URL, remote.Options{}).Check(); err != nil {
		t.Errorf("a file that stays the same: %v", err)
	}
}

// failingTransport serves so many bytes in all, and then fails with the errors that mean something else to a reader.
type failingTransport struct{ left atomic.Int64 }

var errMisleading = &net.OpError{Op: "read", Err: errors.Join(syscall.EPIPE, fs.ErrNotExist)}

func (f *failingTransport) RoundTrip(r *http.Request) (*http.Response, error) {
	if f.left.Load() < 0 {
		return nil, errMisleading
	}
	response, err := (&http.Transport{DisableKeepAlives: true}).RoundTrip(r)
	if err == nil {
		response.Body = failingBody{response.Body, f}
	}
	return response, err
}

type failingBody struct {
	io.ReadCloser
	*failingTransport
}

func (f failingBody) Read(p []byte) (int, error) {
	n, err := f.ReadCloser.Read(p)
	if f.left.Add(-int64(n)) < 0 {
		return 0, io.ErrUnexpectedEOF
	}
	return n, err
}

func TestNoFailureIsCalledDamage(t *testing.T) {
	data := pack(archive.WriterOptions{Parity: 10, Independent: true}, map[string][]byte{"a": noise(1, 300_000), "b": noise(2, 300_000)})
	ctx := t.Context()
	extract := func(options disk.ExtractOptions) func(*source.Source) error {
		return func(src *source.Source) error {
			options.Problem = func(p disk.Problem) {
				if p.Severity == disk.Damaged {
					t.Errorf("%s is called damaged: %v", p.Path, p.Err)
				}
			}
			return disk.Extract(ctx, src, t.TempDir(), options)
		}
	}
	readers := map[string]func(*source.Source) error{
		"extract":   extract(disk.ExtractOptions{}),
		"salvage":   extract(disk.ExtractOptions{Salvage: true}),
		"selection": extract(disk.ExtractOptions{Selection: must(disk.NewSelection([]string{"a", "b"}, nil))}),
		"verify":    func(src *source.Source) error { return errOf(archive.Verify(ctx, src, archive.ReaderOptions{})) },
		"inspect":   func(src *source.Source) error { return errOf(archive.Inspect(ctx, src)) },
		"convert":   func(src *source.Source) error { return errOf(convert.Convert(ctx, io.Discard, src, convert.Options{})) },
		"repair":    func(src *source.Source) error { return errOf(parity.Diagnose(ctx, src, src.Size())) },
	}
	for _, h := range []handler{serving(data), withoutRanges(serving(data))} {
		s := newServer(t, h)
		for name, read := range readers {
			for _, served := range []int64{0, 70_000, 200_000, 500_000} {
				transport := new(failingTransport)
				transport.left.Store(served)
				src := open(t, s.URL, remote.Options{Transport: transport, Retries: 1, Timeout: time.Second}).Source()
				if name == "repair" && !src.Seekable() {
					continue
				}
				err := read(src)
				_, ok := errors.AsType[*remote.Error](err)
				for _, wrong := range []error{archive.ErrDamaged, archive.ErrNotArchive, io.EOF, io.ErrUnexpectedEOF, syscall.EPIPE, fs.ErrNotExist} {
					ok = ok && !errors.Is(err, wrong)
				}
				if !ok {
					t.Errorf("%s, seekable %v, after %d bytes: %v", name, src.Seekable(), served, err)
				}
			}
		}
	}
}

func errOf[T any](_ T, err error) error { return err }

func TestReadingGoesOnAfterAnOutage(t *testing.T) {
	t.Parallel()
	s := newServer(t, func(n int64, w http.ResponseWriter, r *http.Request) {
		if n == 2 {
			w.WriteHeader(http.StatusBadGateway)
		} else {
			send(w, r, noise(1, 200_000))
		}
	})
	src := open(t, s.URL, remote.Options{Retries: -1}).Source()
	if _, err := src.ReadAt(make([]byte, 1), 150_000); err == nil {
		t.Fatal("the outage went unnoticed")
	}
	time.Sleep(1100 * time.Millisecond)
	if _, err := src.ReadAt(make([]byte, 1), 150_000); err != nil {
		t.Error(err)
	}
}

func TestCancellingEndsABlockedRead(t *testing.T) {
	for _, ranges := range []bool{true, false} {
		for _, how := range []string{"the context of Open", "the context of the reader", "Close"} {
			ctx, cancel := context.WithCancel(t.Context())
			stalled := make(chan struct{})
			h := handler(func(_ int64, w http.ResponseWriter, r *http.Request) {
				send(&cut{w, 100, func() { close(stalled); <-r.Context().Done() }}, r, noise(1, 1000))
			})
			if !ranges {
				h = withoutRanges(h)
			}
			opening, reading := context.Background(), ctx
			if how == "the context of Open" {
				opening, reading = reading, opening
			}
			file := must(remote.Open(opening, newServer(t, h).URL, remote.Options{Timeout: time.Hour}))
			<-stalled
			time.AfterFunc(10*time.Millisecond, map[bool]func(){true: func() { check(file.Close()) }, false: cancel}[how == "Close"])
			if _, err := io.ReadAll(source.New(reading, file.Source())); !errors.Is(err, context.Canceled) {
				t.Errorf("%s, ranges %v: %v", how, ranges, err)
			}
			cancel()
			check(file.Close())
		}
	}
}
