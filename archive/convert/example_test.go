package convert_test

import (
	"archive/tar"
	"archive/zip"
	"bytes"
	"context"
	"errors"
	"fmt"
	"log"
	"os"
	"time"

	"github.com/harc-format/harc/archive"
	"github.com/harc-format/harc/archive/convert"
	"github.com/harc-format/harc/archive/disk"
)

func ExampleConvert() {
	var old, converted bytes.Buffer
	w := tar.NewWriter(&old)
	for _, name := range []string{"./notes.txt", "../escape.txt"} {
		if err := w.WriteHeader(&tar.Header{Name: name, Mode: 0o644}); err != nil {
			log.Fatal(err)
		}
	}
	if err := w.Close(); err != nil {
		log.Fatal(err)
	}

	result, err := convert.Convert(context.Background(), &converted, &old, convert.Options{
		Writer: archive.WriterOptions{Parity: 5},
		Entry:  func(h *archive.Header) { fmt.Println(h.Path) },
		Notice: func(n convert.Notice) { fmt.Printf("%s: %v\n", n.Path, n.Err) },
	})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(result.Entries, "entry from", result.From)
	// Output:
	// notes.txt
	// ../escape.txt: left out: unsafe name with a ".." part
	// 1 entry from tar
}

func ExampleConvert_zip() {
	var packed, converted bytes.Buffer
	w, err := archive.NewWriter(context.Background(), &packed, archive.WriterOptions{})
	if err != nil {
		log.Fatal(err)
	}
	if err := w.WriteHeader(&archive.Header{Path: "notes.txt", Mode: 0o644, ModTime: time.Now()}); err != nil {
		log.Fatal(err)
	}
	if err := w.Close(); err != nil {
		log.Fatal(err)
	}

	if _, err := convert.Convert(context.Background(), &converted, &packed, convert.Options{To: convert.Zip}); err != nil {
		log.Fatal(err)
	}
	r, err := zip.NewReader(bytes.NewReader(converted.Bytes()), int64(converted.Len()))
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(r.File[0].Name)
	// Output: notes.txt
}

// A tar.gz archive is written from entries, and then extracted as safely as a harc archive.
func ExampleNewReader() {
	ctx := context.Background()
	var packed bytes.Buffer
	w, err := convert.NewWriter(ctx, &packed, convert.Options{To: convert.TarGzip})
	if err != nil {
		log.Fatal(err)
	}
	if err := errors.Join(w.WriteHeader(&archive.Header{Path: "notes.txt", Mode: 0o644, ModTime: time.Now()}), w.Close()); err != nil {
		log.Fatal(err)
	}

	r, err := convert.NewReader(ctx, &packed, convert.ReaderOptions{})
	if err != nil {
		log.Fatal(err)
	}
	dir, err := os.MkdirTemp("", "example")
	if err != nil {
		log.Fatal(err)
	}
	err = disk.ExtractEntries(ctx, r, dir, disk.ExtractOptions{Monitor: disk.Monitor{
		Entry:   func(h *archive.Header) { fmt.Println(h.Path) },
		Problem: func(p disk.Problem) { fmt.Println(p) },
	}})
	if err := errors.Join(err, r.Close(), os.RemoveAll(dir)); err != nil {
		log.Fatal(err)
	}
	// Output: notes.txt
}
