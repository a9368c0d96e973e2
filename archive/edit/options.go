package edit

import (
	"github.com/harc-format/harc/archive"
	"github.com/harc-format/harc/archive/internal/stripe"
	"github.com/harc-format/harc/codec"
	"github.com/harc-format/harc/format"
)

// WriterOptions returns the options that the old archive shows: Parity, Dedup, Numbers and Independent. It does not record
// its method or its level. Where it leaves doubt, see [Plan.ParityRange] and [Plan.MayBeIndependent].
func (p *Plan) WriterOptions() archive.WriterOptions {
	_, parity := p.ParityRange()
	return archive.WriterOptions{
		Parity:      parity,
		Dedup:       p.old.features&format.FeatureCopies != 0,
		Numbers:     p.old.features&format.FeatureNumbers != 0,
		Independent: p.old.independence() == independent,
	}
}

// ParityRange returns the least and the greatest percentage of parity with which the old archive can have been made. Parity
// comes in whole cells and has a least amount, so the two differ for a small archive. [Plan.WriterOptions] has the greater.
func (p *Plan) ParityRange() (least, most int) {
	if !p.old.hasParity() {
		return 0, 0
	}
	return stripe.PercentRange(p.old.parity)
}

// MayBeIndependent reports whether the old archive looks as if it was made with Independent, but could also have come to
// look so by a deletion. [Plan.WriterOptions] then leaves that option out.
func (p *Plan) MayBeIndependent() bool { return p.old.independence() == doubtful }

// independence is what the frames of an archive tell about the option Independent.
type independence int

const (
	notIndependent independence = iota // or nothing tells, as with a single file
	doubtful
	independent
)

// independence looks for a frame that ends although it had room for the start of the next entry. Only Independent ends one
// so, unless what followed has been removed; [inventory.touchForMerging] avoids that, but archives made without it exist.
func (v *inventory) independence() independence {
	const leastFullFrame = 15 * codec.MaxBlockSize
	verdict := notIndependent
	for i, f := range v.frames {
		if f.shared {
			return notIndependent
		}
		isFull := f.dataSize >= leastFullFrame && f.dataSize%codec.MaxBlockSize == 0
		if isFull || i+1 == len(v.frames) || v.frames[i+1].first == f.last || !v.hasFile {
			continue
		}
		verdict = max(verdict, doubtful)
		if f.dataSize+v.frames[i+1].dataSize <= leastFullFrame+codec.MaxBlockSize {
			verdict = independent
		}
	}
	return verdict
}
