package numbers

import (
	"encoding/binary"
	"math/bits"

	"github.com/harc-format/harc/codec/internal/sample"
)

// Repeats tells, from a sample, whether much of a block repeats earlier bytes of its window. It takes a small part of the time of
// a match finder. It enters one position in every repeatStep, and looks up a few runs of so many positions.
type Repeats struct {
	window []byte
	table  []uint32 // eight bits of the hash above a position
	shift  uint
}

// RepeatShare is the number of bytes of a block for which each repeat that is found stands.
const RepeatShare = 32 << 10

const (
	repeatStep   = 256
	repeatLength = 32
	positionBits = 24
	maxShares    = 1 << positionBits / RepeatShare
)

// Reset starts a window.
func (r *Repeats) Reset(window []byte) {
	size := bits.Len(uint(len(window)/repeatStep)) + 1
	r.window, r.shift = window, uint(64-8-size)
	r.table = append(r.table[:0], make([]uint32, 1<<size)...)
}

// slot returns the place in the table for the bytes at a position, and the entry that stands for them.
func (r *Repeats) slot(at int) (*uint32, uint32) {
	key := (*[16]byte)(r.window[at:])
	h := (binary.LittleEndian.Uint64(key[:]) ^ bits.RotateLeft64(binary.LittleEndian.Uint64(key[8:]), 29)) * 0x9E3779B97F4A7C15 >> (r.shift & 63)
	return &r.table[h>>8], uint32(h)<<positionBits | uint32(at)
}

// Find enters window[start:end]. For each run in which it finds a repeat, it appends where the earlier bytes stand.
func (r *Repeats) Find(sources []int, start, end int) []int {
	const reach = repeatStep + repeatLength
	for share := start; share+reach <= end; share += RepeatShare {
		size := min(RepeatShare, end-share)
		// The run stands at another place in each share.
		places := size - reach + 1
		run := share + sample.Offset(share/RepeatShare, maxShares, 1, maxShares*places)%places
		for at := run; at < run+repeatStep; at++ {
			slot, entry := r.slot(at)
			if distance := entry - *slot; distance < 1<<positionBits && r.repeats(at, int(distance)) {
				sources = append(sources, at-int(distance))
				break
			}
		}
		for at := share; at < share+size && at+repeatLength <= end; at += repeatStep {
			slot, entry := r.slot(at)
			*slot = entry
		}
	}
	return sources
}

// repeats reports whether the bytes at a position stand at that distance too, and are not a fill value.
func (r *Repeats) repeats(at, distance int) bool {
	here := (*[repeatLength]byte)(r.window[at:])
	return distance <= at && [8]byte(here[:]) != [8]byte(here[8:]) && [8]byte(here[16:]) != [8]byte(here[24:]) &&
		*here == [repeatLength]byte(r.window[at-distance:])
}
