package unpack

import (
	"cmp"

	"github.com/cespare/xxhash/v2"

	"github.com/harc-format/harc/archive/internal/frame"
	"github.com/harc-format/harc/format"
)

// decode is the workers' step.
func (s *Scanner) decode(worker int, b *Batch) {
	b.window = s.windows.Get(b.size)
	window := b.window
	for i := range b.frames {
		f := &b.frames[i]
		s.decodeFrame(b, f, window)
		window = window[frame.WindowSize(b.items[f.first:f.end]):]
	}
	s.parts.hash(b)
	if s.options.Write != nil {
		s.options.Write(worker, b)
	}
	s.bodies.Put(b.bodies)
	b.bodies = nil
	if !s.options.KeepData && b.footprint <= lightFootprint {
		s.release(b)
	}
}

// decodeFrame decodes a frame as far as its last wanted piece, into the start of window.
func (s *Scanner) decodeFrame(b *Batch, f *batchFrame, window []byte) {
	pieces := b.Pieces[f.first:f.end]
	for len(pieces) > 0 && pieces[len(pieces)-1].Skip {
		pieces = pieces[:len(pieces)-1]
	}
	items, body := b.items[f.first:][:len(pieces)], b.bodies[f.body:][:f.record.BodySize]
	if f.err == nil {
		f.err = f.record.CheckBody(body)
	}
	take := func(i int, data []byte) { pieces[i].take(data) }
	if f.err == nil {
		f.err = frame.DecodeBody(window, body, items, take)
	}
	switch {
	case f.err == nil:
	case s.options.Salvage:
		frame.SalvageBody(window[:frame.WindowSize(items)], body, items)
		for i := range pieces {
			take(i, window[:items[i].Size])
			window = window[items[i].Size:]
		}
	default:
		for i := range pieces {
			if p := &pieces[i]; !p.Skip {
				p.Data, p.Err = nil, f.err
			}
		}
	}
}

// take gives a piece its data, or for a whole file that fails its checksum, that error.
func (p *Piece) take(data []byte) {
	switch {
	case p.Skip:
	case p.Type == format.TypeFile && !p.isPart() && xxhash.Sum64(data) != p.Checksum:
		p.Data, p.Err = nil, frame.ChecksumError(p.Item)
	default:
		p.Data, p.Err = data[:len(data):len(data)], nil
	}
}

// isPart reports whether the piece's file has others.
func (p *Piece) isPart() bool { return p.Continued || p.Unfinished }

// commit gives the verdicts that depend on earlier batches. Outside a salvage it
// returns the first damage.
func (s *Scanner) commit(b *Batch) (first error) {
	for i := range b.frames {
		f := &b.frames[i]
		if f.err != nil {
			first = cmp.Or(first, s.fault(Damage{f.record.Offset, f.present, PartFrame, f.err}))
		}
		for j := f.first; j < f.end; j++ {
			if p := &b.Pieces[j]; !p.Skip {
				first = cmp.Or(first, s.judge(p, f))
			}
		}
	}
	return first
}

// judge gives the verdict on a piece of the frame f, and returns any damage that f's own
// has not explained.
func (s *Scanner) judge(p *Piece, f *batchFrame) error {
	s.tainted = f.err != nil || p.Continued && s.tainted
	explained := s.tainted
	if p.Type == format.TypeHardLink && s.damage.lost[p.Target] != nil {
		p.Err, explained = errTargetLost, true
	}
	if p.Err != nil {
		s.lose(p.Path, p.Err)
	}
	if explained {
		return nil
	}
	return s.fault(Damage{f.record.Offset, f.present, PartFrame, p.Err})
}
