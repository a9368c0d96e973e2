package unpack

import (
	"slices"

	"github.com/harc-format/harc/archive/internal/frames"
	"github.com/harc-format/harc/archive/internal/pipeline"
)

// A spanningSum is the checksum of a file that lies in several pieces. The workers take turns at it, in the order of
// their batches, so that each hashes what it has just decoded and no window has to wait for an earlier one to be written.
// Each file has its own turns, so different files are hashed at the same time.
type spanningSum struct {
	digest frames.Checksum // of the holder of the turn
	turns  pipeline.Turns
}

// A part is one piece of such a file.
type part struct {
	piece *Piece
	sum   *spanningSum
	turn  *pipeline.Turn
}

// enlistParts gives each wanted part in a batch the next turn at its file.
func (s *Scanner) enlistParts(b *Batch) {
	for i := range b.Pieces {
		if p := &b.Pieces[i]; !p.Skip && p.IsPart() {
			if !p.Continued {
				s.spanning = new(spanningSum)
			}
			b.parts = append(b.parts, part{p, s.spanning, s.spanning.turns.Take()})
		}
	}
}

// hashParts takes the turns of a decoded batch. A file that starts in it comes first, because that turn needs no waiting.
func (b *Batch) hashParts() {
	for _, p := range slices.Backward(b.parts) {
		p.turn.Do(func() { p.piece.Check(&p.sum.digest) })
	}
}
