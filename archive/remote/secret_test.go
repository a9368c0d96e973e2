package remote_test

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"log"
	"net/http"
	"net/http/httptest"
	"net/url"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/harc-format/harc/archive/remote"
)

type roundTripper func(*http.Request) (*http.Response, error)

func (f roundTripper) RoundTrip(r *http.Request) (*http.Response, error) { return f(r) }

func TestWhoGetsTheToken(t *testing.T) {
	for _, test := range []struct {
		from, to string
		gets     bool
	}{
		{"http://user:password@a.invalid", "/elsewhere", true},
		{"https://user:password@a.invalid", "https://A.invalid:443/b", true},
		{"http://user:password@a.invalid", "https://a.invalid/b", true},
		{"http://user:password@a.invalid", "http://a.invalid:81/b", false},
		{"http://user:password@a.invalid:81", "https://a.invalid:81/b", false},
		{"https://user:password@a.invalid", "https://sub.a.invalid/b", false},
		{"https://user:password@a.invalid", "//b.invalid/b", false},
	} {
		var arrived http.Header
		transport := roundTripper(func(r *http.Request) (*http.Response, error) {
			w := httptest.NewRecorder()
			if r.URL.Path == "/start" {
				http.Redirect(w, r, test.to, http.StatusFound)
			} else {
				arrived = r.Header
				send(w, r, []byte("abc"))
			}
			return w.Result(), nil
		})
		expectContent(t, test.from+"/start", remote.Options{Transport: transport, Header: http.Header{"x-token": {"t"}}}, []byte("abc"))
		if (arrived.Get("X-Token") != "") != test.gets || (arrived.Get("Authorization") != "") != test.gets {
			t.Errorf("%+v: sent %v", test, arrived)
		}
	}
}

func TestARedirectIsRememberedUntilItExpires(t *testing.T) {
	data := noise(1, 1<<20)
	var valid atomic.Int64
	store := newServer(t, func(_ int64, w http.ResponseWriter, r *http.Request) {
		if r.Header.Get("Authorization") != "" {
			t.Error("the token has reached another server")
		}
		if r.URL.RawQuery != fmt.Sprint(valid.Load()) {
			w.WriteHeader(http.StatusForbidden)
			return
		}
		send(w, r, data)
	})
	front := newServer(t, func(_ int64, w http.ResponseWriter, r *http.Request) {
		http.Redirect(w, r, fmt.Sprint(store.URL, "?", valid.Load()), http.StatusTemporaryRedirect)
	})
	src := open(t, front.URL+"?signature", remote.Options{Retries: -1, Header: http.Header{"Authorization": {"t"}}}).Source()
	for i, wantAsked := range []int64{1, 1, 2, 2} {
		valid.Store(wantAsked - 1)
		if _, err := src.ReadAt(make([]byte, 1), int64(4-i)*200_000); err != nil || front.requests.Load() != wantAsked {
			t.Fatalf("read %d: %d requests to the front, %v", i, front.requests.Load(), err)
		}
	}
}

func TestNoErrorShowsASecret(t *testing.T) {
	redirect := func(to string) string {
		return newServer(t, func(_ int64, w http.ResponseWriter, _ *http.Request) {
			raw(w, "HTTP/1.0 302 Found\r\nLocation: "+to+"\r\n\r\n")
		}).URL
	}
	refusing := newServer(t, func(_ int64, w http.ResponseWriter, r *http.Request) { raw(w, "HTTP/1.0 403 "+r.RequestURI+"\r\n\r\n") })
	echoing := newServer(t, func(_ int64, w http.ResponseWriter, r *http.Request) { raw(w, r.RequestURI+"\r\n\r\n") })
	secure := httptest.NewUnstartedServer(http.RedirectHandler(refusing.URL+"?secret", http.StatusFound))
	secure.Config.ErrorLog = log.New(io.Discard, "", 0)
	secure.StartTLS()
	defer secure.Close()
	wrapping := roundTripper(func(r *http.Request) (*http.Response, error) {
		return nil, &url.Error{Op: "Get", URL: r.URL.String(), Err: fmt.Errorf("no route\x1b[0m to %s", r.URL)}
	})
	for _, test := range []struct {
		server    string
		transport http.RoundTripper
		says      string
	}{
		{refusing.URL, nil, "the server answers 403 Forbidden"},
		{echoing.URL, nil, "malformed HTTP response"},
		{redirect(refusing.URL + "?secret"), nil, "which answers 403"},
		{redirect("/again?secret"), nil, "more than 10 times"},
		{redirect("http://user:secret@%zz/?secret"), nil, "not an http or https URL"},
		{redirect("file:///a?secret"), nil, "not an http or https URL"},
		{secure.URL, nil, "certificate"},
		{secure.URL, secure.Client().Transport, "from HTTPS to plain HTTP"},
		{strings.Replace(refusing.URL, "http", "https", 1), nil, "does not speak HTTPS"},
		{refusing.URL, wrapping, "no route?[0m to"},
		{"http://a.invalid:port", nil, "not a valid"},
	} {
		address := strings.Replace(test.server, "//", "//secret:secret@", 1) + "/a.harc?secret#secret"
		_, err := fetch(t, address, remote.Options{Transport: test.transport, Retries: -1})
		if _, wraps := errors.AsType[*url.Error](err); err == nil || wraps || !strings.Contains(err.Error(), test.says) ||
			strings.Contains(fmt.Sprintf("%v %#v", err, err), "secret") {
			t.Errorf("got %v, want %q", err, test.says)
		}
	}
}

func TestRedact(t *testing.T) {
	for raw, want := range map[string]string{
		"http://token@host:81/a%2Fb c?x=@#y": "http://host:81/a/b%20c",
		"HTTP://host/a%2Fb?":                 "http://host/a%2Fb",
		"http://user:pass/word@host/a":       "http://...",
		"http://user:pass?word@host/a":       "http://...",
		"http://host/%zz?secret":             "http://...",
		"user:password@host?next=http://a":   "...",
	} {
		if got := remote.Redact(raw); got != want {
			t.Errorf("%s gives %s, want %s", raw, got, want)
		}
	}
}

func TestMistakesAreRefusedBeforeAnyRequest(t *testing.T) {
	transport := roundTripper(func(r *http.Request) (*http.Response, error) {
		t.Errorf("requested %v with %v", r.URL, r.Header)
		return nil, io.EOF
	})
	for address, header := range map[string]http.Header{
		"ftp://a.invalid/": nil, "http:///a": nil,
		"http://a.invalid/name": {"Bearer secret": {""}}, "http://a.invalid/value": {"A": {"secret\nB: c"}}, "http://a.invalid/range": {"range": {"bytes=1-"}},
	} {
		_, err := fetch(t, address, remote.Options{Header: header, Transport: transport, Retries: -1})
		if !errors.Is(err, fs.ErrInvalid) || strings.Contains(err.Error(), "secret") {
			t.Errorf("%s: %v", address, err)
		}
	}
}
