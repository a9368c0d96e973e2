package unpack

import (
	"cmp"
	"slices"

	"github.com/harc-format/harc/archive/internal/frame"
	"github.com/harc-format/harc/archive/internal/ledger"
	"github.com/harc-format/harc/archive/internal/records"
	"github.com/harc-format/harc/format"
)

// A page is a page of the index, which a worker decodes and compares with the entries of the frames. No frame may
// follow a page, so the ledger no longer changes.
type page struct {
	record records.Record // its Head is a copy
	names  *ledger.Ledger

	items      []format.Item
	err        error // why it does not decode
	mismatches []mismatch
}

type mismatch struct {
	path     string
	inFrames bool
	err      error
}

// compare is the workers' step.
func (p *page) compare() {
	clear(p.items) // or else the unused end would keep its names alive
	p.mismatches = p.mismatches[:0]
	p.items, p.err = frame.DecodePage(p.items[:0], p.record.Record, p.record.Head)
	for i := range p.items {
		if found, err := p.names.Match(&p.items[i], p.record.Offset); err != nil {
			p.mismatches = append(p.mismatches, mismatch{p.items[i].Path, found, err})
		}
	}
}

func isIntactPage(r *records.Record) bool { return r.Kind == format.KindPage && r.Err == nil }

func (w *wholeArchive) checkIndex(r *records.Record) error {
	switch {
	case isIntactPage(r):
		return w.pushPage(r)
	case r.Err != nil:
		return w.tolerate(r, r.Err)
	case r.Kind == format.KindPageList && !w.index.Partial && w.indexed != w.names.Len():
		return w.tolerate(r, format.Errorf("I2", r.Offset, "the index has only %d of the %d entries in the frames", w.indexed, w.names.Len()))
	}
	err := w.index.Ending(r)
	if err == nil && r.Kind == format.KindPageList && !w.index.Partial && !slices.Equal(w.index.Night.Bases, w.copied.Bases()) {
		err = format.Errorf("E7", r.Offset, "the page list and the frames disagree about the bases")
	}
	return w.tolerate(r, err)
}

func (w *wholeArchive) pushPage(r *records.Record) error {
	p := w.pool.Get()
	head := p.record.Head[:0]
	head = append(head, r.Head...)
	p.record, p.names = *r, w.names.View()
	p.record.Head = head
	w.pages.Push(p)
	if w.pages.Full() {
		return w.popPage()
	}
	return nil
}

func (w *wholeArchive) settle() (err error) {
	for err == nil && !w.pages.Empty() {
		err = w.popPage()
	}
	return err
}

// popPage gives the verdict on the oldest page. If that ends the scan, it drops the others.
func (w *wholeArchive) popPage() error {
	p := w.pages.Pop()
	defer w.pool.Put(p)
	err := w.tolerate(&p.record, w.firstFault(p))
	if err != nil {
		w.pages.Stop()
	}
	return err
}

func (w *wholeArchive) firstFault(p *page) error {
	if p.err != nil {
		return p.err
	}
	first := w.index.Page(p.record.Record, p.items)
	w.indexed += int64(len(p.items))
	for _, m := range p.mismatches {
		if !m.inFrames {
			w.indexed--
			if w.index.Partial {
				w.recovery.Lose(m.path, errFrameLost) // only the index still has its name
			}
		}
		if !w.recovery.IsLost(m.path) {
			first = cmp.Or(first, m.err)
		}
	}
	return first
}

// tolerate goes on past a fault of the index, if there is one and the recovery allows it.
func (w *wholeArchive) tolerate(r *records.Record, cause error) error {
	if cause == nil {
		return nil
	}
	w.setPartial()
	return w.recovery.Tolerate(r, cause)
}
