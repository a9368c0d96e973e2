package dedup

import (
	"bytes"
	"crypto/subtle"
	"encoding/binary"

	"github.com/cespare/xxhash/v2"
)

const (
	// keySize is how many bytes from an anchor on make its key. A file's start has a longer key, because many files
	// start alike.
	keySize      = 64
	startKeySize = 1024
	// minGap is the least distance between two anchors.
	minGap = 256
)

// An anchor is a position that the bytes around it have picked, so that a repeat has its anchors in the same places,
// however it is shifted.
type anchor struct {
	at  int // in the frame's data
	key uint64
}

// A position is picked if the xor of four bytes from it on is the mark. That takes two vector passes and a vector search,
// all from the standard library. The mark is small, so that text and digits produce it as well as binary data does:
// once in about 100 bytes of text, and once in 256 random ones.
const (
	nearTap, farTap = 3, 10
	mark            = 0x06
	stretchSize     = 4 << 10 // what is scanned at once, in the fastest cache
)

// A marker finds the positions that have the mark. The zero value is ready.
type marker struct {
	pairs [stretchSize + farTap]byte
	fours [stretchSize]byte
}

// appendAnchors appends the anchors of a piece that starts at base in its frame's data.
func (p *marker) appendAnchors(anchors []anchor, piece []byte, base int) []anchor {
	if len(piece) < minWholeCopy {
		return anchors
	}
	anchors = append(anchors, anchor{base, xxhash.Sum64(piece[:min(len(piece), startKeySize)])})
	next := 1 // the first position that may be picked
	pick := func(at int) {
		anchors = append(anchors, anchor{base + at, xxhash.Sum64(piece[at:][:keySize])})
		next = at + minGap
	}
	for start, last := 0, len(piece)-keySize; start < last; start += stretchSize {
		size, before := min(stretchSize, last-start), len(anchors)
		subtle.XORBytes(p.pairs[:], piece[start:][:size+farTap], piece[start+nearTap:])
		subtle.XORBytes(p.fours[:], p.pairs[:size], p.pairs[farTap:])
		for next = max(next, start); next < start+size; {
			skip := bytes.IndexByte(p.fours[next-start:size], mark)
			if skip < 0 {
				break
			}
			pick(next + skip)
		}
		// Data of very few byte values may never produce the mark. A run of one value needs no anchors.
		if len(anchors) == before && size == stretchSize && !bytes.Equal(piece[start:][:size], piece[start+1:][:size]) {
			for at := next; at < start+size; at = max(at+1, next) {
				if isPickedSlowly(piece[at:]) {
					pick(at)
				}
			}
		}
	}
	return anchors
}

// isPickedSlowly picks one position in 128 by a hash of the 16 bytes from it on.
func isPickedSlowly(b []byte) bool {
	const odd, otherOdd = 0x9E3779B185EBCA87, 0xC2B2AE3D27D4EB4F
	return (binary.LittleEndian.Uint64(b)*odd+binary.LittleEndian.Uint64(b[8:])*otherOdd)>>57 == 1
}
