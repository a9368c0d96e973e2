package frame

import (
	"encoding/binary"

	"github.com/harc-format/harc/format"
)

// Weight returns what rule C7 counts for a source: all the bytes that reading it takes.
func Weight(r format.Record, columns, window int) int { return r.Size() + columns + window }

// MaxWeight returns the most that the sources of a frame may weigh if it copies so many bytes.
func MaxWeight(copied int64, features format.Features) int64 {
	if features&format.FeatureBases != 0 {
		return format.MaxWeightRatio*copied + format.WeightAllowance
	}
	return format.MaxWeightRatio * copied
}

// CheckWeight enforces C7 on the frame at offset, whose sources have that weight.
func (h *Head) CheckWeight(offset, weight int64) error {
	if weight > MaxWeight(h.Copied, h.Features) {
		return format.Errorf("C7", offset, "the frame's sources weigh %d bytes, for only %d that it copies", weight, h.Copied)
	}
	return nil
}

// AsSource returns a frame as a night would list it, but for the name of the base.
func AsSource(r format.Record, columns, window int) format.Source {
	return format.Source{Frame: r.Offset, WindowSize: window, Weight: Weight(r, columns, window), Sum: HeaderSum(r)}
}

// HeaderSum returns the checksum with which the header of a record ends.
func HeaderSum(r format.Record) uint64 {
	return binary.LittleEndian.Uint64(r.Append(nil)[format.RecordHeaderSize-8:])
}
