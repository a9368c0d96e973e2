package listing

import (
	"bufio"
	"iter"

	"github.com/harc-format/harc/archive"
)

const (
	// lookAhead is the memory that WriteLong spends on entries that it holds back.
	lookAhead = 2 << 20
	// headerSize is about the memory that an entry takes without its strings.
	headerSize = 160
)

// Entries is a sequence of entries, which an error ends.
type Entries = iter.Seq2[archive.Header, error]

// Write writes each entry as appendLine formats it.
func Write(w *bufio.Writer, entries Entries, appendLine func([]byte, *archive.Header) []byte) error {
	var h archive.Header // It escapes to the heap, so one variable serves all entries.
	var err error
	for h, err = range entries {
		if err != nil {
			return err
		}
		if _, err := w.Write(appendLine(w.AvailableBuffer(), &h)); err != nil {
			return err
		}
	}
	return nil
}

// WriteLong writes an aligned table with headings and totals, in bounded memory.
//
// If the entries can be repeated, a first pass measures the columns. Otherwise it holds back as many as it can,
// and beyond that makes the columns wide enough for all but extreme values.
func WriteLong(w *bufio.Writer, entries Entries, repeatable bool) error {
	var t table
	var err error
	if repeatable {
		err = t.writeTwoPasses(w, entries)
	} else {
		err = t.writeOnePass(w, entries)
	}
	if err == nil {
		_, err = w.Write(t.appendTotals(nil))
	}
	return err
}

func (t *table) writeTwoPasses(w *bufio.Writer, entries Entries) error {
	for h, err := range entries {
		if err != nil {
			break // the second pass lists what comes before it
		}
		t.fit(&h)
	}
	if _, err := w.Write(t.appendHeadings(nil)); err != nil {
		return err
	}
	return Write(w, entries, t.appendEntry)
}

func (t *table) writeOnePass(w *bufio.Writer, entries Entries) error {
	var held []archive.Header
	release := func() error {
		lines := t.appendHeadings(nil)
		for i := range held {
			lines = t.appendEntry(lines, &held[i])
		}
		held = nil
		_, err := w.Write(lines)
		return err
	}
	room := lookAhead
	for h, err := range entries {
		switch {
		case err != nil:
		case room < 0:
			_, err = w.Write(t.appendEntry(w.AvailableBuffer(), &h))
		default:
			t.fit(&h)
			held = append(held, h)
			room -= headerSize + len(h.Path) + len(h.Target) + len(h.User) + len(h.Group)
			if room < 0 {
				t.fitUnknown()
				err = release()
			}
		}
		if err != nil {
			return err
		}
	}
	if room < 0 {
		return nil
	}
	return release()
}
