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
	// Numbers follow, with a repeat that has their planes searched.
	numbers := window[codec.MaxBlockSize:][:codec.MaxBlockSize]
	for i := 2; i < len(numbers); i++ {
		numbers[i] = numbers[i-2] + numbers[i]%4
	}
	copy(numbers[200_000:], numbers)
	all := []Options{{Level: 3, Numbers: true}, {Level: 7, Numbers: true}}
	for level := codec.MinLevel; level <= codec.MaxLevel; level++ {
		all = append(all, Options{Level: level})
	}
	for _, options := range all {
		before := live()
		e, err := codec.NewEncoder(codec.LZ, options.Level)
		if err != nil {
			t.Fatal(err)
		}
		e.Numbers = options.Numbers
		size := e.WindowSize()
		e.Encode(body, window[:size], []codec.Piece{{Size: size}})
		if kept, bound := live()-before, options.encoderMemory(int64(size)); kept > bound {
			t.Errorf("%+v keeps %d KiB, and the estimate is %d", options, kept>>10, bound>>10)
		}
		runtime.KeepAlive(e)
	}
	runtime.KeepAlive(window)
	runtime.KeepAlive(body)
}
