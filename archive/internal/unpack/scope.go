package unpack

import (
	"errors"

	"github.com/harc-format/harc/archive/internal/frame"
	"github.com/harc-format/harc/archive/internal/index"
	"github.com/harc-format/harc/archive/internal/ledger"
	"github.com/harc-format/harc/archive/internal/pipeline"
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
	// noteCopies takes the head and the items of a frame.
	noteCopies(*frame.Head, []format.Item)
	// checkIndex takes a page, the page list or the trailer, and returns the first fault that is not tolerated. The verdict
	// on an intact page may come from a later call, or from settle, which must precede any other record.
	checkIndex(*records.Record) error
	settle() error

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
	copied   frame.BaseTally
	pages    *pipeline.Queue[*page]
	pool     pipeline.Pool[page]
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

func (w *wholeArchive) noteCopies(head *frame.Head, items []format.Item) {
	w.copied.Add(head.Sources, items)
}
