package dirpool

import (
	"sync"
	"sync/atomic"
	"testing"
	"time"
)

func TestSlowStepsBringInSpareLanes(t *testing.T) {
	p, err := Open(t.TempDir(), 1, false)
	if err != nil {
		t.Fatal(err)
	}
	defer p.Close()
	var taken [600]atomic.Int32
	busy, used := make([]sync.Mutex, p.Len()), make([]bool, p.Len())
	p.Run(0, len(taken), func(c *Cursor, i int) int {
		if !busy[c.Number].TryLock() {
			t.Errorf("two goroutines share the cursor %d", c.Number)
			return 0
		}
		defer busy[c.Number].Unlock()
		used[c.Number] = true
		taken[i].Add(1)
		time.Sleep(2 * slowStep)
		return 0
	})
	for i := range taken {
		if n := taken[i].Load(); n != 1 {
			t.Errorf("step %d was taken %d times", i, n)
		}
	}
	if !used[1] || used[p.Main.Number] || used[p.Lookup.Number] || len(p.spare) != usualGoroutines-1 {
		t.Errorf("the cursors used are %v, and %d are spare again", used, len(p.spare))
	}
}
