package unpack

import (
	"cmp"
	"errors"

	"github.com/harc-format/harc/archive/internal/frames"
	"github.com/harc-format/harc/format"
)

// A judge gives the verdicts that depend on earlier batches, and passes on what the workers have found.
type judge struct {
	recovery Recovery
	// These say that the current file has a piece in a damaged frame, or one that copies from a damaged or lost frame.
	// That damage has been reported, and explains why the file fails its checksum.
	inDamagedFrame bool
	copiesDamage   error // what the file is lost to, if it is
}

// batch takes the next decoded batch, and returns the first fault that is not tolerated.
func (j *judge) batch(b *Batch) (first error) {
	for i := range b.frames {
		f := &b.frames[i]
		if f.record.Err != nil {
			first = cmp.Or(first, j.recovery.Tolerate(&f.record, f.record.Err))
		}
		for k := f.first; k < f.end; k++ {
			if p := &b.Pieces[k]; !p.Skip {
				first = cmp.Or(first, j.piece(p, f))
			}
		}
	}
	return first
}

func (j *judge) piece(p *Piece, f *batchFrame) error {
	j.inDamagedFrame = f.record.Err != nil || p.Continued && j.inDamagedFrame
	if !p.Continued {
		j.copiesDamage = nil
	}
	if fault := frames.BaseFault(p.Doubt); fault != nil {
		// Unlike damage to an earlier frame, the scan does not come across this by itself.
		if err := j.recovery.Tolerate(&f.record, p.Doubt); err != nil {
			return err
		}
		j.copiesDamage = cmp.Or(j.copiesDamage, error(fault))
	} else if p.Doubt != nil {
		j.copiesDamage = cmp.Or(j.copiesDamage, errSourceLost)
	}
	explained := j.inDamagedFrame
	if j.copiesDamage != nil && errors.Is(p.Err, format.ErrChecksum) {
		p.Err, explained = j.copiesDamage, true
	}
	if p.Type == format.TypeHardLink && j.recovery.IsLost(p.Target) {
		p.Err, explained = errTargetLost, true
	}
	if p.Err == nil {
		return nil
	}
	j.recovery.Lose(p.Path, p.Err)
	if explained {
		return nil
	}
	return j.recovery.Tolerate(&f.record, p.Err)
}
