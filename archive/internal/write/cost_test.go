package write

import (
	"math/rand/v2"
	"runtime"
	"testing"

	"github.com/harc-format/harc/codec"
)

func TestEncoderMemoryCoversWhatAnEncoderKeeps(t *testing.T) {
	live := func() int64 {
		var stats runtime.MemStats
		runtime.GC()
		runtime.ReadMemStats(&stats)
		return int64(stats.HeapAlloc)
	}
	// Random bytes are quick at every level, and the text at the start brings the match finder into use.
	window, body := make([]byte, codec.MaxWindowSize), make([]byte, 0, 2*codec.MaxWindowSize)
	_, _ = rand.NewChaCha8([32]byte{}).Read(window) // never fails
	for i := range codec.MaxBlockSize {
		window[i] = 'a' + window[i]%16
	}
	for level := codec.MinLevel; level <= codec.MaxLevel; level++ {
		before := live()
		e, err := codec.NewEncoder(codec.LZ, level)
		if err != nil {
			t.Fatal(err)
		}
		size := e.WindowSize()
		e.Encode(body, window[:size], []codec.Piece{{Size: size}})
		if kept, bound := live()-before, (Options{Level: level}).encoderMemory(int64(size)); kept > bound {
			t.Errorf("level %d keeps %d MiB, and the estimate is %d", level, kept>>20, bound>>20)
		}
		runtime.KeepAlive(e)
	}
	runtime.KeepAlive(window)
	runtime.KeepAlive(body)
}
