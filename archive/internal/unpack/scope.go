package unpack

import (
	"cmp"
	"errors"

	"github.com/harc-format/harc/archive/internal/index"
	"github.com/harc-format/harc/archive/internal/ledger"
	"github.com/harc-format/harc/archive/internal/records"
	"github.com/harc-format/harc/format"
)

// A scope is the entries that a scan covers. It compares them with the index.
type scope interface {
	// follow checks that a record of this kind may come next.
	follow(format.Record) error
	// begin takes the first piece of an entry, and reports whether the entry is in the scope and usable.
	begin(first *format.Item) (bool, error)
	// end takes the same entry once it is whole: its only piece, or else the item that the index should have.
	end(entry *format.Item) error
	// checkIndex takes an intact page, page list or trailer.
	checkIndex(*records.Record) error

	// setPartial notes that records may have been lost, so that totals prove nothing.
	setPartial()
	isPartial() bool
}

// wholeArchive is the scope of a scan that reads every record. It remembers the entries until the index comes.
type wholeArchive struct {
	recovery Recovery
	names    ledger.Ledger
	index    index.Checker
	indexed  int64 // entries of the frames that the index has too
}

func (w *wholeArchive) follow(r format.Record) error { return w.index.Follow(r) }
func (w *wholeArchive) setPartial()                  { w.index.Partial = true }
func (w *wholeArchive) isPartial() bool              { return w.index.Partial }

func (w *wholeArchive) begin(it *format.Item) (bool, error) {
	if w.index.Partial && it.Type == format.TypeHardLink && !w.names.Has(it.Target) {
		w.recovery.Lose(it.Path, errTargetLost)
		return false, nil
	}
	rule, err := "F12", w.names.CheckLink(it)
	if err == nil {
		if rule, err = "F10", w.names.Add(it); err == nil {
			return true, nil
		}
	}
	if errors.Is(err, ledger.ErrNotDirectory) {
		rule = "F11"
	}
	err = format.Errorf(rule, it.Frame, "%s: %v", it.Path, err)
	w.recovery.Lose(it.Path, err)
	return false, err
}

func (w *wholeArchive) end(entry *format.Item) error {
	if len(entry.SeekPoints) > 0 {
		w.names.Finish(entry)
	}
	return nil
}

func (w *wholeArchive) checkIndex(r *records.Record) error {
	if r.Kind == format.KindPageList && !w.index.Partial && w.indexed != w.names.Len() {
		return format.Errorf("I2", r.Offset, "the index has only %d of the %d entries in the frames", w.indexed, w.names.Len())
	}
	items, first := w.index.Check(r.Record, r.Head)
	for i := range items {
		it := &items[i]
		found, err := w.names.Match(it, r.Offset)
		switch {
		case found:
			w.indexed++
		case w.index.Partial:
			w.recovery.Lose(it.Path, errFrameLost) // only the index still has its name
		}
		if err != nil && !w.recovery.IsLost(it.Path) {
			first = cmp.Or(first, err)
		}
	}
	return first
}
