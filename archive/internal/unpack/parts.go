package unpack

import (
	"slices"

	"github.com/cespare/xxhash/v2"

	"github.com/harc-format/harc/archive/internal/frame"
	"github.com/harc-format/harc/archive/internal/pipeline"
)

// partHasher checks the files that lie in several pieces. The workers take turns at it, in the order of their
// batches, so that each hashes what it has just decoded and no window has to wait for an earlier one to be written.
type partHasher struct {
	digest xxhash.Digest // of the holder of the turn
	turns  pipeline.Turns
}

// enlist gives a batch the next turn, if it needs one.
func (h *partHasher) enlist(b *Batch) {
	if slices.ContainsFunc(b.Pieces, func(p Piece) bool { return !p.Skip && p.isPart() }) {
		b.turn = h.turns.Take()
	}
}

// hash takes in a batch's parts, and gives the last piece of a file the verdict.
func (h *partHasher) hash(b *Batch) {
	for i := range b.Pieces {
		p := &b.Pieces[i]
		if p.Skip || p.Err != nil || !p.isPart() {
			continue
		}
		if !p.Continued {
			h.digest.Reset()
		}
		_, _ = h.digest.Write(p.Data) // never fails
		if !p.Unfinished && h.digest.Sum64() != p.Checksum {
			p.Data, p.Err = nil, frame.ChecksumError(p.Item)
		}
	}
}
