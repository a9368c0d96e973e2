package memory

import (
	"errors"
	"fmt"
	"math"
	"runtime/debug"
)

// ErrShort means that the system would not supply the memory that an input asks for. The input is not at fault.
var ErrShort = errors.New("not enough memory")

const (
	// arenaSize is the step in which the Go runtime takes address space for its heap.
	arenaSize = 64 << 20
	// smallSize is about what the program needs anyway, so there is no point in refusing it.
	smallSize = 16 << 20
)

// Require returns an error that matches [ErrShort] if allocating size bytes would end the process, since Go cannot recover
// from a failed allocation. Call it before an allocation whose size the input chooses. The error names the purpose.
//
// Unlike [Available], it counts swap space and ignores GOMEMLIMIT, because running slowly is better than refusing the input.
func Require(size int64, purpose string) error {
	if size <= smallSize || canAllocate(size) {
		return nil
	}
	debug.FreeOSMemory() // An earlier buffer may still be held as garbage.
	if canAllocate(size) {
		return nil
	}
	return fmt.Errorf("%w: %s needs %d MiB, and the system or its limits allow less", ErrShort, purpose, (size-1)>>20+1)
}

func canAllocate(size int64) bool {
	const slack = arenaSize + smallSize
	return size <= math.MaxInt-slack && size+smallSize <= backingStore() && canMap(int(size+slack))
}
