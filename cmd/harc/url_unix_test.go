//go:build unix

package main

import (
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"syscall"
	"testing"
	"time"
)

func TestSignalWhileWaitingForAServer(t *testing.T) {
	archive := largeArchive(t)
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Content-Length", strconv.Itoa(len(archive)))
		_, _ = w.Write(archive[:len(archive)/2]) // the client may have left
		<-r.Context().Done()
	}))
	defer server.Close()
	dir := filepath.Join(t.TempDir(), "out")
	extract := exec.Command("harc", "extract", "--http-timeout", "3600", "-C", dir, server.URL)
	if err := extract.Start(); err != nil {
		t.Fatal(err)
	}
	// The command catches signals by the time that it has made the directory.
	for deadline := time.Now().Add(time.Minute); time.Now().Before(deadline); time.Sleep(10 * time.Millisecond) {
		if _, err := os.Stat(dir); err == nil {
			break
		}
	}
	endsBy(t, extract, syscall.SIGTERM)
	if left := filesIn(t, dir); len(left) > 0 {
		t.Errorf("it has left %q", left)
	}
}
