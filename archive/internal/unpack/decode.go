package unpack

import (
	"cmp"

	"github.com/cespare/xxhash/v2"

	"github.com/harc-format/harc/archive/internal/coding"
	"github.com/harc-format/harc/format"
)

// decode is the workers' step.
func (s *Scanner) decode(worker int, b *Batch) {
	b.window = s.windows.Get(b.size)
	window := b.window
	for i := range b.frames {
		f := &b.frames[i]
		s.decodeFrame(b, f, window)
		window = window[coding.WindowSize(b.items[f.first:f.end]):]
	}
	if s.options.Write != nil {
		s.options.Write(worker, b)
	}
}

// decodeFrame decodes a frame as far as its last wanted piece, into the start of window.
func (s *Scanner) decodeFrame(b *Batch, f *frame, window []byte) {
	pieces := b.Pieces[f.first:f.end]
	for len(pieces) > 0 && pieces[len(pieces)-1].Skip {
		pieces = pieces[:len(pieces)-1]
	}
	items, body := b.items[f.first:][:len(pieces)], b.bodies[f.body:][:f.record.BodySize]
	if f.err == nil {
		f.err = f.record.CheckBody(body)
	}
	if f.err == nil {
		f.err = coding.DecodeBody(window, body, items)
	}
	if f.err != nil && s.options.Salvage {
		coding.SalvageBody(window[:coding.WindowSize(items)], body, items)
	}
	for i := range pieces {
		p := &pieces[i]
		data := window[:p.Size:p.Size]
		window = window[p.Size:]
		switch whole := p.Type == format.TypeFile && !p.Continued && !p.Unfinished; {
		case p.Skip:
		case f.err != nil && !s.options.Salvage:
			p.Err = f.err
		case whole && xxhash.Sum64(data) != p.Checksum:
			p.Err = coding.ChecksumError(p.Item)
		default:
			p.Data = data
		}
	}
}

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
func (s *Scanner) judge(p *Piece, f *frame) error {
	s.tainted = f.err != nil || p.Continued && s.tainted
	if p.Err == nil && (p.Continued || p.Unfinished) {
		s.hashPiece(p)
	}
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

// hashPiece takes the next piece of a file that has several.
func (s *Scanner) hashPiece(p *Piece) {
	if !p.Continued {
		s.digest.Reset()
	}
	_, _ = s.digest.Write(p.Data) // never fails
	if !p.Unfinished && s.digest.Sum64() != p.Checksum {
		p.Data, p.Err = nil, coding.ChecksumError(p.Item)
	}
}
