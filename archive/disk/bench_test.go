package disk_test

import (
	"bytes"
	"fmt"
	"io"
	"os"
	"testing"

	"github.com/harc-format/harc/archive"
	"github.com/harc-format/harc/archive/disk"
	"github.com/harc-format/harc/codec"
)

// The benchmarks store without compression, so they show what the file system costs for each file.
var storeOnly = archive.WriterOptions{Method: codec.Store}

func smallFiles() tree {
	files := tree{}
	for i := range 5000 {
		files[fmt.Sprintf("dir%d/sub%d/file%d", i/100, i/10, i)] = noise(i)
	}
	return files
}

func reportPerFile(b *testing.B, files tree) {
	b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N*len(files)), "ns/file")
}

func BenchmarkAdd(b *testing.B) {
	files := smallFiles()
	dir := files.create(b)
	b.ReportAllocs()
	for b.Loop() {
		w, err := archive.NewWriter(b.Context(), io.Discard, storeOnly)
		check(b, err)
		check(b, disk.Add(b.Context(), w, []string{"."}, disk.AddOptions{Dir: dir}))
		check(b, w.Close())
	}
	reportPerFile(b, files)
}

func BenchmarkExtract(b *testing.B) {
	files := smallFiles()
	data, dir := files.pack(b, storeOnly), b.TempDir()+"/out"
	b.ReportAllocs()
	for b.Loop() {
		extractInto(b, dir, bytes.NewReader(data), disk.ExtractOptions{}).expect(b)
		b.StopTimer()
		check(b, os.RemoveAll(dir))
		b.StartTimer()
	}
	reportPerFile(b, files)
}
