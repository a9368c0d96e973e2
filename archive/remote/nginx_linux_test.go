package remote_test

import (
	"bytes"
	"crypto/x509"
	"encoding/pem"
	"errors"
	"io"
	"io/fs"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/harc-format/harc/archive"
	"github.com/harc-format/harc/archive/internal/testenv"
	"github.com/harc-format/harc/archive/remote"
)

const nginxConfig = `
daemon off; master_process off; pid DIR/pid; error_log stderr crit;
events {}
http {
	access_log off;
	client_body_temp_path DIR/temp; proxy_temp_path DIR/temp; fastcgi_temp_path DIR/temp; uwsgi_temp_path DIR/temp; scgi_temp_path DIR/temp;
	gzip on; gzip_types *;
	server {
		listen PLAIN; listen SECURE ssl http2;
		ssl_certificate DIR/key.pem; ssl_certificate_key DIR/key.pem;
		root DIR;
		location /stream/ { alias DIR/; max_ranges 0; }
		location /private/ { alias DIR/; auth_basic private; auth_basic_user_file DIR/users; }
		location /token/ {
			if ($http_x_token != "t") { return 401; }
			return 302 https://SECURE/signed/a.harc?signature=a%2Fb;
		}
		location /signed/ {
			alias DIR/;
			if ($args != "signature=a%2Fb") { return 403; }
			if ($http_x_token) { return 400; }
		}
	}
}`

// startNginx serves dir until the test ends. It returns the URLs for HTTP and HTTPS, and a transport that trusts the latter.
func startNginx(t *testing.T, dir string) (plain, secure string, transport *http.Transport) {
	t.Setenv("PATH", os.Getenv("PATH")+":/usr/sbin")
	nginx := exec.Command(testenv.Tool(t, "nginx"), "-e", "stderr", "-p", dir, "-c", filepath.Join(dir, "nginx.conf"))

	donor := httptest.NewUnstartedServer(nil)
	donor.EnableHTTP2 = true
	donor.StartTLS()
	defer donor.Close()
	certificate := donor.TLS.Certificates[0]
	key := append(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: certificate.Certificate[0]}),
		pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: must(x509.MarshalPKCS8PrivateKey(certificate.PrivateKey))})...)

	addresses := freeAddresses()
	config := strings.NewReplacer("DIR", dir, "PLAIN", addresses[0], "SECURE", addresses[1]).Replace(nginxConfig)
	for name, content := range map[string]string{"nginx.conf": config, "key.pem": string(key), "users": "user:{PLAIN}p@ss\n"} {
		check(os.WriteFile(filepath.Join(dir, name), []byte(content), 0o600))
	}
	nginx.Stderr = t.Output()
	nginx.SysProcAttr = &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL}
	check(nginx.Start())
	t.Cleanup(func() {
		check(nginx.Process.Kill())
		_ = nginx.Wait() // it reports the signal
	})
	for _, address := range addresses {
		awaitListener(t, address)
	}
	return "http://" + addresses[0], "https://" + addresses[1], donor.Client().Transport.(*http.Transport)
}

func freeAddresses() (addresses [2]string) {
	for i := range addresses {
		listener := must(net.Listen("tcp4", "127.0.0.1:0"))
		defer func() { check(listener.Close()) }() // not before both are chosen, so that they differ
		addresses[i] = listener.Addr().String()
	}
	return addresses
}

func awaitListener(t *testing.T, address string) {
	for deadline := time.Now().Add(20 * time.Second); ; time.Sleep(10 * time.Millisecond) {
		conn, err := net.Dial("tcp4", address)
		if err == nil {
			check(conn.Close())
			return
		} else if time.Now().After(deadline) {
			t.Fatalf("nginx has not started: %v", err)
		}
	}
}

func TestNginx(t *testing.T) {
	dir, content := t.TempDir(), noise(1, 500_000)
	data := pack(archive.WriterOptions{Parity: 5, Independent: true}, map[string][]byte{"a": noise(2, 500_000), "b": content})
	path := filepath.Join(dir, "a.harc")
	check(os.WriteFile(path, data, 0o644))
	plain, secure, transport := startNginx(t, dir)

	for url, options := range map[string]remote.Options{
		plain + "/a.harc":  {},
		secure + "/a.harc": {Transport: transport},
		strings.Replace(plain, "//", "//user:p%40ss@", 1) + "/private/a.harc": {},
		plain + "/token/a.harc": {Transport: transport, Header: http.Header{"X-Token": {"t"}}},
	} {
		src := open(t, url, options).Source()
		if got, err := fs.ReadFile(must(archive.NewReader(src, src.Size(), archive.ReaderOptions{})), "b"); !bytes.Equal(got, content) {
			t.Errorf("%s: got %d bytes, %v", url, len(got), err)
		}
		expectContent(t, url, options, data)
	}

	stream := open(t, plain+"/stream/a.harc", remote.Options{}).Source()
	if _, err := archive.Verify(t.Context(), stream, archive.ReaderOptions{}); err != nil || stream.Seekable() {
		t.Errorf("without ranges: seekable %v, %v", stream.Seekable(), err)
	}

	for url, status := range map[string]int{"/private/a.harc": 401, "/signed/a.harc?signature=old": 403, "/b.harc": 404} {
		_, err := fetch(t, plain+url, remote.Options{})
		if failure, ok := errors.AsType[*remote.Error](err); !ok || failure.StatusCode != status {
			t.Errorf("%s: %v", url, err)
		}
	}

	src := open(t, plain+"/a.harc", remote.Options{}).Source()
	check(os.Chtimes(path, time.Time{}, time.Now().Add(time.Hour)))
	if _, err := io.ReadAll(src); !errors.Is(err, remote.ErrChanged) {
		t.Errorf("a changed file: %v", err)
	}
}
