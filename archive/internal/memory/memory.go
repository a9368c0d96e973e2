// Package memory finds out how much memory the process can still take before the system ends it or starts to swap.
package memory

import (
	"math"
	"runtime/debug"
	"sync"
	"time"
)

// unlimited stands for a limit that is not set or cannot be read.
const unlimited = math.MaxInt64

// maxAge is how long an answer is reused, so that opening many archives does not ask the system each time.
const maxAge = 5 * time.Second

var latest struct {
	sync.Mutex
	bytes int64
	time  time.Time
}

// Available returns the least of what the machine has free, what the process's control groups and resource limits
// on Linux still allow, and the Go runtime's memory limit (GOMEMLIMIT). The page cache counts as free.
func Available() int64 {
	latest.Lock()
	defer latest.Unlock()
	if latest.time.IsZero() || time.Since(latest.time) > maxAge {
		latest.bytes, latest.time = systemAvailable(), time.Now()
	}
	return min(latest.bytes, debug.SetMemoryLimit(-1)) // A negative limit only asks for the current one.
}
