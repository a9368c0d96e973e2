package lz

import (
	"encoding/binary"
	"math/bits"
)

// match is a candidate for the bytes at some position.
type match struct {
	length, distance uint32
}

// A search lists the matches at rising positions of a window.
type search interface {
	// reset forgets all earlier windows.
	reset(window []byte)
	// find appends matches for window[at:end] of rising length, each the nearest that it saw. It also makes at and the
	// positions passed over since the last call findable, or some of them if they are many.
	find(dst []match, at, end int) []match
}

const (
	rowSize       = 12
	rowShortBytes = 4
	rowLongBytes  = 7
	// catchUp is how many positions at each end of a gap are entered, which keeps long matches cheap.
	catchUp = 32
)

// row holds the latest positions that share a hash, in one cache line.
type row struct {
	tags      [rowSize]byte // eight more bits of each hash, newest first
	newest    uint32        // index into positions, which is a ring
	positions [rowSize]uint32
}

func (r *row) enter(tag byte, at int) {
	low, high := binary.LittleEndian.Uint64(r.tags[:]), binary.LittleEndian.Uint32(r.tags[8:])
	binary.LittleEndian.PutUint64(r.tags[:], low<<8|uint64(tag))
	binary.LittleEndian.PutUint32(r.tags[8:], high<<8|uint32(low>>56))
	slot := r.newest - 1
	if slot >= rowSize {
		slot = rowSize - 1
	}
	r.newest, r.positions[slot] = slot, uint32(at)
}

// ages returns a set in which bit i says that the i-th newest position has this tag.
func (r *row) ages(tag byte) uint32 {
	equal := func(tags uint64) uint32 {
		const low7 = 0x7F7F7F7F7F7F7F7F
		x := tags ^ uint64(tag)*0x0101010101010101
		zero := ^(x&low7 + low7 | x | low7)
		return uint32(zero * 0x0002040810204081 >> 56) // gathers the top bit of each byte
	}
	return equal(binary.LittleEndian.Uint64(r.tags[:])) | equal(uint64(binary.LittleEndian.Uint32(r.tags[8:])))&15<<8
}

// rowSearch looks at the latest few positions with the same first four bytes, and those with the same first seven.
type rowSearch struct {
	shortDepth, longDepth int // how many of each to try
	enough                int // a length at which to stop looking

	window      []byte
	short, long []row
	next        int // the first position not yet entered
}

func (s *rowSearch) reset(window []byte) {
	s.window, s.next = window, 0
	s.short = cleared(s.short, 1<<tableBits(window[:len(window)/16], 12))
	s.long = cleared(s.long, 1<<tableBits(window[:len(window)/16], uint(13+bits.Len(uint(s.longDepth)))))
}

func rowOf(rows []row, v uint64, n uint) (*row, byte) {
	h := hash(v, n)
	return &rows[h>>32*uint64(len(rows))>>32], byte(h >> 36)
}

func (s *rowSearch) enter(from, to int) {
	for at := from; at < to; at++ {
		v := load64(s.window, at)
		r, tag := rowOf(s.short, v, rowShortBytes)
		r.enter(tag, at)
		r, tag = rowOf(s.long, v, rowLongBytes)
		r.enter(tag, at)
	}
}

func (s *rowSearch) find(dst []match, at, end int) []match {
	if at-s.next > 2*catchUp {
		s.enter(s.next, s.next+catchUp)
		s.next = at - catchUp
	}
	s.enter(s.next, at)
	s.next = at + 1

	v := load64(s.window, at)
	short, shortTag := rowOf(s.short, v, rowShortBytes)
	long, longTag := rowOf(s.long, v, rowLongBytes)
	shortAges, longAges := short.ages(shortTag), long.ages(longTag)
	dst, best := s.try(dst, short, shortAges, s.shortDepth, at, end, MinMatch)
	dst, _ = s.try(dst, long, longAges, s.longDepth, at, end, best)
	short.enter(shortTag, at)
	long.enter(longTag, at)
	return dst
}

// try appends the matches longer than best among depth of the row's positions, and returns the new best length.
func (s *rowSearch) try(dst []match, r *row, ages uint32, depth, at, end, best int) ([]match, int) {
	window := s.window
	for ; ages != 0 && depth > 0 && best < min(s.enough, end-at); ages, depth = ages&(ages-1), depth-1 {
		slot := r.newest + uint32(bits.TrailingZeros32(ages))
		if slot >= rowSize {
			slot -= rowSize
		}
		from := int(r.positions[slot])
		if load32(window, from+best-3) != load32(window, at+best-3) || from >= at {
			continue
		}
		if n := matchLength(window, from, at, end); n > best {
			best = n
			dst = append(dst, match{uint32(n), uint32(at - from)})
		}
	}
	return dst, best
}
