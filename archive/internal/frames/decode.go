// Package frames turns frames into the data of files. [Windows.Decode] decodes a frame, puts together the pieces that copy
// from other frames, and checks them. [Frames] does the same on demand and with a cache, for reading single files.
package frames

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/cespare/xxhash/v2"

	"github.com/harc-format/harc/archive/internal/frame"
	"github.com/harc-format/harc/archive/source"
	"github.com/harc-format/harc/format"
)

// Frame is a frame whose head has been decoded.
type Frame struct {
	Record format.Record
	Head   frame.Head
	Items  []format.Item
	Places []Place // of Head.Sources
	Body   frame.Body
}

// DecodeHead makes f the frame of a record, still without a body. It reuses the memory of the items.
func (f *Frame) DecodeHead(r format.Record, head []byte, features format.Features) (err error) {
	clear(f.Items)
	*f = Frame{Record: r, Items: f.Items[:0]}
	f.Items, f.Head, err = frame.DecodeHead(f.Items, r, head, features)
	return err
}

// Room returns the memory that [Windows.Decode] needs for the items of a frame: its window, and then the data of the
// items that have copies.
func Room(items []format.Item) int {
	size := frame.WindowSize(items)
	for i := range items {
		if len(items[i].Copies) > 0 {
			size += int(items[i].DataSize())
		}
	}
	return size
}

// Piece is an entry, or the part of a file that one frame holds.
type Piece struct {
	*format.Item
	// Entry describes the whole entry, of which this is the last piece. Only a scan sets it, and not if the piece is
	// Unfinished.
	Entry *format.Item
	// Skip says that the piece is not wanted or not usable. It gets no Data and no Err.
	Skip bool
	// Data excludes holes.
	Data []byte
	// Err says that the entry is lost.
	Err error
	// Doubt is set in a salvage, and says why some of the data that the piece copies may be wrong.
	Doubt error
	// Unchecked says that Data lacks bytes from a base; see [Windows.AcceptVerified].
	Unchecked bool
}

// IsPart reports whether the piece's file has other pieces.
func (p *Piece) IsPart() bool { return p.Continued || p.Unfinished }

// Decode gives the pieces of a frame, one for each item, their Data in room or else their Err. It decodes as far as the last
// that is wanted, and checks each file that lies wholly in the frame. What is wrong with the body goes into its Fault.
func (w *Windows) Decode(f *Frame, pieces []Piece, room []byte) {
	for len(pieces) > 0 && pieces[len(pieces)-1].Skip {
		pieces = pieces[:len(pieces)-1]
	}
	items := f.Items[:len(pieces)]
	size := frame.WindowSize(items)
	decoded := f.Body.Decode(room[:size], items, f.Head.Features, w.salvage, func(i int, own []byte) {
		if p := &pieces[i]; !p.Skip {
			p.Data, p.Err = own[:len(own):len(own)], nil
			if len(p.Copies) == 0 {
				p.checkIfWhole()
			}
		}
	})
	if decoded && len(f.Places) > 0 {
		w.assemble(f, pieces, room[size:])
	}
	for i := range pieces {
		switch p := &pieces[i]; {
		case p.Skip:
		case !decoded:
			p.Data, p.Err = nil, f.Body.Fault
		case len(p.Copies) > 0 && p.Err == nil:
			p.checkIfWhole()
		}
	}
}

func (p *Piece) checkIfWhole() {
	if !p.IsPart() {
		p.Check(nil)
	}
}

// Checksum is that of the pieces of one file so far. The zero value is ready, also for one file after another.
type Checksum struct {
	digest  xxhash.Digest
	unknown bool
}

// Check adds the piece to the checksum of its file, and gives the last piece the verdict. The pieces of a file must come in
// order. A file of one piece needs no Checksum.
func (p *Piece) Check(file *Checksum) {
	if p.Err != nil || p.Type != format.TypeFile || p.Unchecked && !p.IsPart() {
		return
	}
	var sum uint64
	if p.IsPart() {
		if !p.Continued {
			file.digest.Reset()
		}
		file.unknown = p.Unchecked || p.Continued && file.unknown
		if file.unknown {
			return
		}
		_, _ = file.digest.Write(p.Data) // never fails
		sum = file.digest.Sum64()
	} else {
		sum = xxhash.Sum64(p.Data)
	}
	if !p.Unfinished && sum != p.Checksum {
		p.Data, p.Err = nil, frame.ChecksumError(p.Item)
	}
}

// errSourceLost is the fault of a source without a place.
var errSourceLost = fmt.Errorf("%w: that frame is lost", format.ErrDamaged)

// A transfer is one copy.
type transfer struct {
	to            []byte
	source, start int
	piece         *Piece
}

// assemble puts the data of the wanted pieces that have copies together in room. So far, their Data is their bytes in the
// frame's window. It holds one source at a time, and reads only those that the pieces need.
func (w *Windows) assemble(f *Frame, pieces []Piece, room []byte) {
	var transfers []transfer
	for i := range pieces {
		p := &pieces[i]
		if p.Skip || len(p.Copies) == 0 {
			continue
		}
		size := p.DataSize()
		own, data := p.Data, room[:size:size]
		p.Data, room = data, room[size:]
		for _, c := range p.Copies {
			copy(data, own[:c.Own])
			transfers = append(transfers, transfer{data[c.Own:][:c.Length], c.Source, c.Start, p})
			own, data = own[c.Own:], data[c.Own+c.Length:]
		}
		copy(data, own)
	}
	// The oldest source comes first, since the previous frame is most likely to have used it too.
	slices.SortStableFunc(transfers, func(a, b transfer) int { return cmp.Compare(b.source, a.source) })
	w.announce(transfers, f.Places)
	var weight int64
	for len(transfers) > 0 {
		n := 1
		for n < len(transfers) && transfers[n].source == transfers[0].source {
			n++
		}
		// A source shows its weight only when it is read. Even the last must be counted, or else many frames could each
		// have a large one decoded for a single byte.
		weight += w.transfer(transfers[:n], f.Places[transfers[0].source])
		if err := f.Head.CheckWeight(f.Record.Offset, weight); err != nil {
			w.fail(transfers, err)
			return
		}
		transfers = transfers[n:]
	}
}

// transfer makes the copies from one source, and returns its weight.
func (w *Windows) transfer(transfers []transfer, from Place) (weight int64) {
	explain := func(fault error) error {
		if from.Base != "" {
			return baseError(transfers[0].piece.Frame, from.Base, fault)
		}
		return fmt.Errorf("it copies from an earlier frame: %w", fault)
	}
	if from.From == nil && from.Base == "" {
		w.fail(transfers, explain(errSourceLost))
		return 0
	}
	window, release, err := w.Hold(from.Frame, from)
	switch {
	case w.AcceptVerified && errors.Is(err, source.ErrVerified):
		for _, t := range transfers {
			t.piece.Unchecked = true
		}
		return int64(from.Weight)
	case err != nil:
		w.fail(transfers, explain(err))
		return 0
	}
	defer release()
	for _, t := range transfers {
		copy(t.to, window.Data[t.start:])
		if window.Damage != nil {
			w.blame(t.piece, explain(window.Damage))
		}
	}
	return int64(window.Weight)
}

// fail leaves zeros for copies that cannot be made.
func (w *Windows) fail(transfers []transfer, err error) {
	for _, t := range transfers {
		clear(t.to)
		w.blame(t.piece, err)
	}
}

// blame notes the fault of a source. In a salvage, damage only casts doubt, since the file may still pass its checksum.
func (w *Windows) blame(p *Piece, fault error) {
	tolerated := w.salvage && errors.Is(fault, format.ErrDamaged)
	if p.Err != nil || tolerated && p.Doubt != nil {
		return
	}
	fault = fmt.Errorf("%s: %w", p.Path, fault)
	if tolerated {
		p.Doubt = fault
	} else {
		p.Data, p.Err = nil, fault
	}
}
