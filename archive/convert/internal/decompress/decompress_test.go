package decompress

import (
	"bytes"
	"io"
	"runtime"
	"testing"
)

func allocatedBy(f func()) uint64 {
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	f()
	runtime.ReadMemStats(&after)
	return after.TotalAlloc - before.TotalAlloc
}

func TestGrowingZstdWindowsShareTheirMemory(t *testing.T) {
	const frames, largest = 8*13 + 1, 8 << 20 // each window descriptor from 1 KiB on
	var packed []byte
	for descriptor := range byte(frames) {
		packed = append(packed, 0x28, 0xb5, 0x2f, 0xfd, 0, descriptor, 1<<3|1, 0, 0, 'a')
	}
	allocated := allocatedBy(func() {
		r, err := new(Decoders).Open(Zstd, bytes.NewReader(packed), 0)
		if err != nil {
			t.Fatal(err)
		}
		if got, err := io.ReadAll(r); err != nil || !bytes.Equal(got, bytes.Repeat([]byte("a"), frames)) {
			t.Errorf("%q, %v", got, err)
		}
	})
	if allocated > 4*largest {
		t.Errorf("%d MiB were allocated", allocated>>20)
	}
}

func TestOpeningLZMAAllocatesNoWindow(t *testing.T) {
	allocated := allocatedBy(func() {
		packed := []byte("\x09\x14\x05\x00\x5d\x00\x00\x00\x08" + "\x00\x00\x00\x00\x00")
		if _, err := new(Decoders).Open(ZipLZMA, bytes.NewReader(packed), 1<<30); err != nil {
			t.Error(err)
		}
	})
	if allocated > 1<<20 {
		t.Errorf("%d MiB were allocated", allocated>>20)
	}
}
