package frames

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/harc-format/harc/archive/internal/frame"
	"github.com/harc-format/harc/format"
)

// errSourceLost is the fault of a source without a place.
var errSourceLost = fmt.Errorf("%w: that frame is lost", format.ErrDamaged)

// Assembly is the work of putting one piece's data together.
type Assembly struct {
	Item *format.Item
	Own  []byte // the piece's bytes in its frame's window
	Data []byte // receives the data; it has the piece's data size
	// Err is the first fault in a source of the piece. The bytes that come from there are zero or, in a salvage, may
	// be wrong.
	Err error
}

// A transfer is one copy.
type transfer struct {
	to            []byte
	source, start int
	piece         *Assembly
}

// Assemble fills in the data of some pieces of a frame, which copies so many bytes in all from the sources at places.
// It holds one source at a time, and reads only those that the pieces need.
func (w *Windows) Assemble(pieces []Assembly, places []Place, copied int64) {
	var transfers []transfer
	for i := range pieces {
		p := &pieces[i]
		own, data := p.Own, p.Data
		for _, c := range p.Item.Copies {
			copy(data, own[:c.Own])
			transfers = append(transfers, transfer{data[c.Own:][:c.Length], c.Source, c.Start, p})
			own, data = own[c.Own:], data[c.Own+c.Length:]
		}
		copy(data, own)
	}
	// The oldest source comes first, since the previous frame is most likely to have used it too.
	slices.SortStableFunc(transfers, func(a, b transfer) int { return cmp.Compare(b.source, a.source) })
	var weight int64
	for len(transfers) > 0 {
		n := 1
		for n < len(transfers) && transfers[n].source == transfers[0].source {
			n++
		}
		// A source shows its weight only when it is read. Even the last must be counted, or else many frames could each
		// have a large one decoded for a single byte.
		weight += w.transfer(transfers[:n], places[transfers[0].source])
		if err := frame.CheckWeight(transfers[0].piece.Item.Frame, weight, copied); err != nil {
			fail(transfers, err)
			return
		}
		transfers = transfers[n:]
	}
}

// transfer makes the copies from one source, and returns its weight.
func (w *Windows) transfer(transfers []transfer, from Place) (weight int64) {
	if from.From == nil {
		fail(transfers, errSourceLost)
		return 0
	}
	window, release, err := w.Hold(from.Frame, from)
	if err != nil {
		fail(transfers, err)
		return 0
	}
	defer release()
	for _, t := range transfers {
		if copy(t.to, window.Data[t.start:]); window.Damage != nil {
			t.piece.blame(window.Damage)
		}
	}
	return int64(window.Weight)
}

func fail(transfers []transfer, err error) {
	for _, t := range transfers {
		clear(t.to)
		t.piece.blame(err)
	}
}

func (a *Assembly) blame(err error) {
	if a.Err == nil {
		a.Err = fmt.Errorf("%s: it copies from an earlier frame: %w", a.Item.Path, err)
	}
}
