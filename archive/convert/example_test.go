package convert_test

import (
	"archive/tar"
	"bytes"
	"context"
	"fmt"
	"log"

	"github.com/harc-format/harc/archive"
	"github.com/harc-format/harc/archive/convert"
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
