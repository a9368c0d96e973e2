package remote_test

import (
	"bytes"
	"context"
	"fmt"
	"io/fs"
	"log"
	"net/http"
	"net/http/httptest"
	"time"

	"github.com/harc-format/harc/archive"
	"github.com/harc-format/harc/archive/remote"
)

func ExampleOpen() {
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		data := pack(archive.WriterOptions{}, map[string][]byte{"docs/note.txt": []byte("Only this frame is fetched.")})
		http.ServeContent(w, r, "", time.Time{}, bytes.NewReader(data))
	}))
	defer server.Close()

	file, err := remote.Open(context.Background(), server.URL+"/docs.harc", remote.Options{
		Header: http.Header{"Authorization": {"Bearer TOKEN"}},
	})
	if err != nil {
		log.Panic(err)
	}
	defer file.Close() //nolint:errcheck // it never fails

	// If src.Seekable() is false, the server has no ranges, and archive.NewStreamReader reads it.
	src := file.Source()
	r, err := archive.NewReader(src, src.Size(), archive.ReaderOptions{})
	if err != nil {
		log.Panic(err)
	}
	note, err := fs.ReadFile(r, "docs/note.txt")
	if err != nil {
		log.Panic(err)
	}
	fmt.Println(string(note))
	// Output: Only this frame is fetched.
}

func ExampleRedact() {
	fmt.Println(remote.Redact("https://user:password@example.com/backups/monday.harc?X-Amz-Signature=0123"))
	// Output: https://example.com/backups/monday.harc
}
