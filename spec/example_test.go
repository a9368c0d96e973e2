package spec_test

import (
	"fmt"
	"log"
	"os"

	"github.com/harc-format/harc/spec"
)

func ExampleRead() {
	for _, name := range []string{"valid/sample.harc", "invalid/T8-dot-dot-first.harc"} {
		archive, err := os.ReadFile("../testdata/" + name)
		if err != nil {
			log.Fatal(err)
		}
		entries, err := spec.Read(archive)
		if err != nil {
			fmt.Println(err)
		}
		for _, e := range entries {
			fmt.Printf("%s %04o %q\n", e.Path, e.Mode, e.Data)
		}
	}
	// Output:
	// a 0644 "first\n"
	// ab 0644 "second\n"
	// c 0777 ""
	// rule T8: a part of a path is . or ..
}
