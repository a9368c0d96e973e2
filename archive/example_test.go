package archive_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"log"
	"os"
	"time"

	"github.com/harc-format/harc/archive"
	"github.com/harc-format/harc/codec"
)

// writeNotes writes the archive that the examples read.
func writeNotes(dst io.Writer) error {
	w, err := archive.NewWriter(context.Background(), dst, archive.WriterOptions{Method: codec.Store, Parity: 5})
	if err != nil {
		return err
	}
	defer w.Abort()
	for _, note := range []struct{ path, text string }{
		{"notes/todo.txt", "Water the plants.\n"},
		{"notes/done.txt", "Pack the archive.\n"},
	} {
		if err := w.WriteHeader(&archive.Header{Path: note.path, Mode: 0o644, ModTime: time.Now()}); err != nil {
			return err
		}
		if _, err := io.WriteString(w, note.text); err != nil {
			return err
		}
	}
	return w.Close()
}

func notes() []byte {
	var buf bytes.Buffer
	if err := writeNotes(&buf); err != nil {
		log.Fatal(err)
	}
	return buf.Bytes()
}

// Write an archive and read it back in one pass.
func Example() {
	var buf bytes.Buffer
	if err := writeNotes(&buf); err != nil {
		log.Fatal(err)
	}

	r := archive.NewStreamReader(context.Background(), &buf, archive.ReaderOptions{MaxSize: 1 << 20})
	for {
		h, err := r.Next()
		if errors.Is(err, io.EOF) {
			break
		}
		if err != nil {
			log.Fatal(err)
		}
		fmt.Printf("%s: ", h.Path)
		if _, err := io.Copy(os.Stdout, r); err != nil {
			log.Fatal(err)
		}
	}
	// Output:
	// notes/todo.txt: Water the plants.
	// notes/done.txt: Pack the archive.
}

// A header that is refused does not spoil the archive.
func ExampleWriter_WriteHeader() {
	w, err := archive.NewWriter(context.Background(), io.Discard, archive.WriterOptions{})
	if err != nil {
		log.Fatal(err)
	}
	for _, path := range []string{"a", "a", "../b"} {
		err := w.WriteHeader(&archive.Header{Path: path, Type: archive.TypeDir, Mode: 0o755})
		fmt.Println(path, errors.Is(err, archive.ErrDuplicate), errors.Is(err, archive.ErrInvalidHeader))
	}
	fmt.Println(w.Close())
	// Output:
	// a false false
	// a true false
	// ../b false true
	// <nil>
}

// A Reader is a file system.
func ExampleReader() {
	data := notes()
	r, err := archive.NewReader(bytes.NewReader(data), int64(len(data)), archive.ReaderOptions{})
	if err != nil {
		log.Fatal(err)
	}
	names, err := fs.Glob(r, "*/*.txt")
	if err != nil {
		log.Fatal(err)
	}
	text, err := fs.ReadFile(r, names[0])
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%v\n%s", names, text)
	// Output:
	// [notes/done.txt notes/todo.txt]
	// Pack the archive.
}

func ExampleList() {
	for h, err := range archive.List(context.Background(), bytes.NewReader(notes())) {
		if err != nil {
			log.Fatal(err)
		}
		fmt.Println(h.FileInfo().Mode(), h.Size, h.Path)
	}
	// Output:
	// -rw-r--r-- 18 notes/done.txt
	// -rw-r--r-- 18 notes/todo.txt
}

func ExampleVerify() {
	data := bytes.Replace(notes(), []byte("plants"), []byte("planes"), 1)

	report, err := archive.Verify(context.Background(), bytes.NewReader(data), archive.ReaderOptions{})
	if !errors.Is(err, archive.ErrDamaged) {
		log.Fatal(err)
	}
	fmt.Println("damaged:", report.Damage[0].Part)
	fmt.Println("lost:", report.Lost)
	fmt.Println("repairable:", report.Repairable)
	// Output:
	// damaged: frame
	// lost: [notes/todo.txt]
	// repairable: true
}

func ExampleInspectFile() {
	layout, err := archive.InspectFile(context.Background(), bytes.NewReader(notes()), "notes/todo.txt")
	if err != nil {
		log.Fatal(err)
	}
	for _, block := range layout.Blocks {
		fmt.Println(block.Size, "bytes of", block.Streams[0].Name)
	}
	// Output:
	// 18 bytes of literals
}
