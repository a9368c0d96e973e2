package unpack

import (
	"fmt"

	"github.com/harc-format/harc/format"
)

// Limits bound what a reader accepts. Zero means no limit.
type Limits struct {
	MaxSize    int64 // the sum of the files' lengths, holes included
	MaxEntries int64
}

// Check returns an error if totals are past a limit.
func (l Limits) Check(totals format.Trailer) error {
	switch {
	case l.MaxEntries > 0 && totals.Entries > l.MaxEntries:
		return fmt.Errorf("%w: the archive has more than %d entries", format.ErrLimit, l.MaxEntries)
	case l.MaxSize > 0 && totals.Size > l.MaxSize:
		return fmt.Errorf("%w: the archive has more than %d bytes of content", format.ErrLimit, l.MaxSize)
	}
	return nil
}

// checkExcess bounds the work that the frames of a night cause beyond what their content accounts for.
func (l Limits) checkExcess(weight int64) error {
	const tolerated = 1 << 30
	if l.MaxSize > 0 && (weight-tolerated)/format.MaxWeightRatio > l.MaxSize {
		return fmt.Errorf("%w: reading the night takes more work than %d bytes of content would", format.ErrLimit, l.MaxSize)
	}
	return nil
}
