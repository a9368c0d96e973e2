package main

import (
	"bytes"
	"cmp"
	"crypto/ed25519"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"fmt"
	"io"
	"log"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"path"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/rogpeppe/go-internal/testscript"
)

// TestURLs runs the scripts in testdata/url. Each has a server for its folder at $URL and, with TLS, at $TLS; the
// certificate is in $CERT. $PROXY leads to them whatever host it is asked for.
func TestURLs(t *testing.T) {
	t.Parallel()
	testscript.Run(t, testscript.Params{
		Dir:                 "testdata/url",
		RequireExplicitExec: true,
		Condition:           hasTool,
		Cmds:                map[string]func(*testscript.TestScript, bool, []string){"exits": exits, "noise": noise, "flip": flip},
		Setup:               startServers,
	})
}

func startServers(env *testscript.Env) error {
	certificate, err := selfSigned("archive.invalid")
	if err != nil {
		return err
	}
	files := &folderServer{dir: env.WorkDir}
	plain, secure := httptest.NewServer(files), httptest.NewUnstartedServer(files)
	secure.Config.ErrorLog = log.New(io.Discard, "", 0)
	secure.TLS = &tls.Config{Certificates: []tls.Certificate{certificate}}
	secure.StartTLS()
	proxy := httptest.NewServer(proxyTo(files, secure.Listener.Addr().String()))
	files.otherHost = secure.URL
	for name, server := range map[string]*httptest.Server{"URL": plain, "TLS": secure, "PROXY": proxy} {
		env.Setenv(name, server.URL)
		env.Setenv(name+"_HOST", server.Listener.Addr().String())
		env.Defer(server.Close)
	}
	env.Setenv("CERT", filepath.Join(env.WorkDir, "cert.pem"))
	return os.WriteFile(env.Getenv("CERT"), pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: secure.Certificate().Raw}), 0o644)
}

// selfSigned returns a certificate for a name and for the loopback addresses.
func selfSigned(name string) (tls.Certificate, error) {
	public, private, err := ed25519.GenerateKey(nil)
	if err != nil {
		return tls.Certificate{}, err
	}
	template := &x509.Certificate{
		DNSNames: []string{name}, IPAddresses: []net.IP{net.IPv4(127, 0, 0, 1), net.IPv6loopback}, NotAfter: time.Now().Add(time.Hour),
	}
	der, err := x509.CreateCertificate(rand.Reader, template, template, public, private)
	return tls.Certificate{Certificate: [][]byte{der}, PrivateKey: private}, err
}

// folderServer serves the file NAME at /NAME, and with a quirk at /QUIRK/NAME.
type folderServer struct {
	dir, otherHost string
	requests       sync.Map // an *atomic.Int32 for each path
}

func (f *folderServer) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	quirk, name := path.Split(r.URL.Path)
	data, err := os.ReadFile(filepath.Join(f.dir, name))
	if err != nil {
		http.NotFound(w, r)
		return
	}
	counter, _ := f.requests.LoadOrStore(r.URL.Path, new(atomic.Int32))
	n := counter.(*atomic.Int32).Add(1)
	token := r.Header.Get("X-Token")
	switch quirk = strings.Trim(quirk, "/"); {
	case quirk == "stream":
		r.Header.Del("Range")
	case quirk == "private" && token != "a, b", quirk == "public" && token != "":
		w.WriteHeader(http.StatusUnauthorized)
		return
	case quirk == "away":
		http.Redirect(w, r, f.otherHost+"/public/"+name, http.StatusFound)
		return
	case quirk == "failing" && !strings.HasPrefix(r.Header.Get("Range"), "bytes=0-"), quirk == "busy" && n == 1:
		w.WriteHeader(http.StatusServiceUnavailable)
		return
	case quirk == "stalling" && n > 1:
		<-r.Context().Done()
		return
	case quirk == "resetting" && n > 1 && n < 5:
		reset(w)
		return
	case quirk == "changing":
		w.Header().Set("ETag", fmt.Sprintf(`"%d"`, n))
	case quirk == "overwritten": // in the middle of the first answer
		w.Header().Set("ETag", fmt.Sprintf(`"%d"`, min(n, 2)))
		clear(data[len(data)/2:])
	}
	http.ServeContent(w, r, "", time.Time{}, bytes.NewReader(data))
}

// reset breaks a TLS connection, so that the client's farewell is a write to a broken socket.
func reset(w http.ResponseWriter) {
	conn, _, err := http.NewResponseController(w).Hijack()
	if err != nil {
		panic(err)
	}
	socket := conn.(*tls.Conn).NetConn().(*net.TCPConn)
	if err := cmp.Or(socket.SetLinger(0), socket.Close()); err != nil {
		panic(err)
	}
}

// proxyTo returns a proxy for the user "user", which answers plain requests with files and connects tunnels to one address.
func proxyTo(files http.Handler, tunnelEnd string) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		r.Header.Set("Authorization", r.Header.Get("Proxy-Authorization"))
		if user, _, _ := r.BasicAuth(); user != "user" {
			w.WriteHeader(http.StatusProxyAuthRequired)
			return
		}
		if r.Method != http.MethodConnect {
			files.ServeHTTP(w, r)
			return
		}
		server, dialErr := net.Dial("tcp", tunnelEnd)
		client, _, hijackErr := http.NewResponseController(w).Hijack()
		if err := cmp.Or(dialErr, hijackErr); err != nil {
			panic(err)
		}
		relay := func(to net.Conn, from io.Reader) {
			_, _ = io.Copy(to, from) // either side may hang up
			_ = to.Close()
		}
		go relay(server, client)
		relay(client, io.MultiReader(strings.NewReader("HTTP/1.1 200 OK\r\n\r\n"), server))
	}
}

func TestHeaderFilesAsEditorsSaveThem(t *testing.T) {
	name := filepath.Join(t.TempDir(), "headers")
	for content, want := range map[string]string{
		"A: b\n":                           "b",
		"\uFEFFA: b\r\n \r\n":              "b",
		"\xFF\xFEA\x00:\x00b\x00\n\x00":    "b",
		"A: " + strings.Repeat("b", 2<<20): "",
	} {
		if err := os.WriteFile(name, []byte(content), 0o600); err != nil {
			t.Fatal(err)
		}
		if header, err := parseHeaders([]string{"@" + name}); header.Get("A") != want || (err == nil) != (want != "") {
			t.Errorf("%.20q gives %.20q and %v", content, header, err)
		}
	}
}
