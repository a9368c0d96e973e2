package frame

import (
	"github.com/harc-format/harc/format"
)

// Weight returns what rule C7 counts for a source: all the bytes that reading it takes.
func Weight(r format.Record, columns, window int) int { return r.Size() + columns + window }

// CheckWeight enforces C7 on the frame at offset, which copies so many bytes from sources of that weight.
func CheckWeight(offset, weight, copied int64) error {
	if weight > format.MaxWeightRatio*copied {
		return format.Errorf("C7", offset, "the frame's sources weigh %d bytes, for only %d that it copies", weight, copied)
	}
	return nil
}
