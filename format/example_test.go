package format_test

import (
	"fmt"
	"log"
	"slices"

	"github.com/harc-format/harc/format"
)

// Build the smallest archive, which has no entries, and step through its records.
func Example() {
	data := format.AppendHeader(nil)
	add := func(kind format.Kind, head []byte) {
		r := format.NewRecord(kind, head, nil)
		r.Offset = int64(len(data))
		data = append(r.Append(data), head...)
	}
	add(format.KindPageList, format.AppendPageList(nil, nil))
	add(format.KindTrailer, format.Trailer{PageList: format.HeaderSize}.Append(nil))

	for offset := int64(format.HeaderSize); offset < int64(len(data)); {
		r, err := format.ParseRecord(data[offset:], offset)
		if err != nil {
			log.Fatal(err)
		}
		fmt.Printf("%v at %d, %d bytes\n", r.Kind, r.Offset, r.Size())
		offset = r.End()
	}
	// Output:
	// page list at 24, 41 bytes
	// trailer at 65, 64 bytes
}

func ExampleComparePaths() {
	paths := []string{"go.mod", "go/doc", "go", "go-1"}
	slices.SortFunc(paths, format.ComparePaths)
	fmt.Println(paths)
	// Output: [go go/doc go-1 go.mod]
}
