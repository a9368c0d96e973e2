package archive_test

import (
	"bytes"
	"fmt"
	"io"
	"io/fs"
	"testing"

	"github.com/harc-format/harc/archive"
)

func manyPath(i int) string { return fmt.Sprintf("some/project/d%04d/file-%07d.txt", i/500, i) }

// writeMany writes count small files. A stride other than 1 puts them out of order.
func writeMany(b *testing.B, dst io.Writer, count, stride int) {
	w, text := must(archive.NewWriter(b.Context(), dst, archive.WriterOptions{})), prose(1, 1000)
	for i := range count {
		add(b, w, file(manyPath(int(int64(i)*int64(stride)%int64(count))), text[i%900:][:100]))
	}
	check(b, w.Close())
}

// BenchmarkEntries shows how the cost of an entry changes with their number.
func BenchmarkEntries(b *testing.B) {
	for _, count := range []int{100_000, 1_000_000} {
		b.Run(fmt.Sprint(count), func(b *testing.B) {
			var out bytes.Buffer
			writeMany(b, &out, count, 1)
			for _, step := range []struct {
				name string
				run  func(*testing.B)
			}{
				{"write", func(b *testing.B) { writeMany(b, io.Discard, count, 1) }},
				{"write-unsorted", func(b *testing.B) { writeMany(b, io.Discard, count, 7919) }},
				{"verify", func(*testing.B) { must(verify(bytes.NewReader(out.Bytes()))) }},
				{"list", func(b *testing.B) {
					for _, err := range archive.List(b.Context(), bytes.NewReader(out.Bytes())) {
						check(b, err)
					}
				}},
				{"read-one", func(*testing.B) { must(fs.ReadFile(open(out.Bytes()), manyPath(count/2))) }},
			} {
				b.Run(step.name, func(b *testing.B) {
					b.ReportAllocs()
					for b.Loop() {
						step.run(b)
					}
				})
			}
		})
	}
}
