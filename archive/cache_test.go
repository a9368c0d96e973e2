package archive_test

import (
	"bytes"
	"fmt"
	"io/fs"
	"runtime"
	"testing"

	"github.com/harc-format/harc/archive"
)

func TestCacheSizeBoundsTheHeap(t *testing.T) {
	const files, cacheSize = 24, 24 << 20
	var packed bytes.Buffer
	w, err := archive.NewWriter(t.Context(), &packed, archive.WriterOptions{Level: 1, Independent: true})
	for i := 0; i < files && err == nil; i++ {
		if err = w.WriteHeader(&archive.Header{Path: fmt.Sprint(i)}); err == nil {
			_, err = w.Write(bytes.Repeat([]byte{byte(i), 1, 2}, 600_000))
		}
	}
	if err != nil {
		t.Fatal(err)
	}
	if err := w.Close(); err != nil {
		t.Fatal(err)
	}
	r, err := archive.NewReader(bytes.NewReader(packed.Bytes()), int64(packed.Len()), archive.ReaderOptions{CacheSize: cacheSize})
	if err != nil {
		t.Fatal(err)
	}
	for i := range files {
		if _, err := fs.ReadFile(r, fmt.Sprint(i)); err != nil {
			t.Fatal(err)
		}
	}
	withReader := liveHeap()
	runtime.KeepAlive(r)
	if held := withReader - liveHeap(); held > cacheSize || held < cacheSize/2 {
		t.Errorf("the reader holds %d bytes with a cache of %d", held, cacheSize)
	}
}

func liveHeap() int64 {
	var stats runtime.MemStats
	runtime.GC()
	runtime.GC() // the first only moves the content of pools aside
	runtime.ReadMemStats(&stats)
	return int64(stats.HeapAlloc)
}
