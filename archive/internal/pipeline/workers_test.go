package pipeline

import (
	"runtime"
	"runtime/debug"
	"testing"
)

func TestWorkersFitTheMemory(t *testing.T) {
	cost := Cost{Worker: 100 << 20, Job: 20 << 20}
	for mebibytes, want := range map[int64]int{0: 1, 256: 1, 512: 3, 1024: 6, 1 << 20: 64} {
		if got := cost.fit(64, mebibytes<<20); got != want {
			t.Errorf("%d workers in %d MiB, want %d", got, mebibytes, want)
		}
	}
}

func TestOnlyTheDefaultYieldsToALimit(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(16))
	defer debug.SetMemoryLimit(debug.SetMemoryLimit(200 << 20))
	if byDefault, chosen := Workers(0), Workers(12); byDefault != 3 || chosen != 12 {
		t.Errorf("%d workers by default and %d for 12 jobs, want 3 and 12", byDefault, chosen)
	}
}
