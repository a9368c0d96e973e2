package parity_test

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"log"

	"github.com/harc-format/harc/archive"
	"github.com/harc-format/harc/archive/parity"
)

func ExampleRepair() {
	ctx := context.Background()
	var original, repaired bytes.Buffer
	w, err := archive.NewWriter(ctx, &original, archive.WriterOptions{Parity: 5})
	if err == nil {
		err = w.WriteHeader(&archive.Header{Path: "notes.txt", Mode: 0o644})
	}
	if err == nil {
		_, err = io.WriteString(w, "worth keeping")
	}
	if err == nil {
		err = w.Close()
	}
	if err != nil {
		log.Fatal(err)
	}

	damaged := bytes.Clone(original.Bytes())
	copy(damaged, "oops")

	report, err := parity.Repair(ctx, &repaired, bytes.NewReader(damaged), int64(len(damaged)))
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%+v\n", report.Damaged)
	fmt.Println(bytes.Equal(repaired.Bytes(), original.Bytes()))
	// Output:
	// [{Offset:0 Size:4}]
	// true
}
