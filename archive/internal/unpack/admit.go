package unpack

import (
	"errors"
	"math"
	"slices"

	"github.com/harc-format/harc/archive/internal/ledger"
	"github.com/harc-format/harc/format"
)

// An openFile is one whose latest piece was unfinished.
type openFile struct {
	entry   format.Item // as the index would have it so far
	tracked bool        // it is in the ledger or the selection
	skip    bool
}

// admitFrame checks the batch's newest items, those of f, against all earlier ones
// and gives them pieces.
func (s *Scanner) admitFrame(b *Batch, f *batchFrame) error {
	if err := s.checkChain(&b.items[len(b.Pieces)]); err != nil {
		if !s.adrift {
			if err := s.fault(Damage{f.record.Offset, f.present, PartFrame, err}); err != nil {
				return err
			}
		}
		s.cutOpenFile(b)
	}
	s.adrift = false
	f.first, f.end = len(b.Pieces), len(b.items)
	for i := f.first; i < f.end; i++ {
		skip, err := s.admit(&b.items[i])
		if err := s.fault(Damage{f.record.Offset, f.present, PartFrame, err}); err != nil {
			return err
		}
		b.Pieces = append(b.Pieces, Piece{Skip: skip})
	}
	return s.options.Limits.Check(s.wanted)
}

// checkChain enforces F3 and F4 on the first item of a frame.
func (s *Scanner) checkChain(it *format.Item) error {
	switch {
	case s.open == nil && it.Continued:
		return format.Errorf("F3", it.Frame, "%s: it is continued without a start", it.Path)
	case s.open == nil:
		return nil
	case !it.Continued:
		return s.open.unfinished(it.Frame)
	case it.Path != s.open.entry.Path || it.Position != s.open.entry.Size:
		return format.Errorf("F4", it.Frame, "%s: its piece does not continue the previous frame", it.Path)
	}
	return nil
}

func (o *openFile) unfinished(offset int64) error {
	return format.Errorf("F3", offset, "%s: its last piece is missing", o.entry.Path)
}

// cutOpenFile gives up on the open file, if there is one, and ends it with a piece
// that says so. An unfinished piece closes its batch, so b has no pieces yet.
func (s *Scanner) cutOpenFile(b *Batch) {
	open := s.open
	if s.open = nil; open == nil {
		return
	}
	s.lose(open.entry.Path, errFrameLost)
	s.damage.filesCut = true
	if !open.skip {
		b.items = slices.Insert(b.items, 0, format.Item{Path: open.entry.Path, Continued: true, Position: open.entry.Size})
		b.Pieces = append(b.Pieces, Piece{Err: errFrameLost})
	}
}

// admit enters an item, and says whether to skip it.
func (s *Scanner) admit(it *format.Item) (skip bool, err error) {
	if it.Continued {
		return s.admitRest(it)
	}
	var tracked bool
	if selection := s.options.Selection; selection != nil {
		tracked = selection.entries.Has(it.Path)
	} else {
		tracked, err = s.enter(it)
	}
	if skip = !tracked || s.options.Want != nil && !s.options.Want(it); !skip {
		s.wanted.Add(it.Span())
	}
	switch {
	case it.Unfinished:
		s.open = &openFile{entry: it.Indexed(), tracked: tracked, skip: skip}
	case tracked && (it.Sparse || s.options.Selection != nil):
		err = s.finish(it.Indexed())
	}
	return skip, err
}

func (s *Scanner) admitRest(it *format.Item) (skip bool, err error) {
	if s.open == nil {
		if s.options.Salvage {
			s.lose(it.Path, errFrameLost)
		}
		s.open = &openFile{entry: format.Item{Path: it.Path, Size: it.Position}, skip: true}
	}
	open := s.open
	open.entry.Extend(it)
	if !open.skip {
		s.wanted.Size += min(it.Span(), math.MaxInt64-s.wanted.Size)
	}
	if it.Unfinished {
		return open.skip, nil
	}
	if s.open = nil; open.tracked {
		err = s.finish(open.entry)
	}
	return open.skip, err
}

// finish takes the latest entry as the index should have it.
func (s *Scanner) finish(entry format.Item) error {
	if selection := s.options.Selection; selection != nil {
		return selection.meet(entry)
	}
	s.names.Finish(&entry)
	return nil
}

// enter puts an entry in the ledger, and reports whether it is usable.
func (s *Scanner) enter(it *format.Item) (bool, error) {
	if s.index.Partial && it.Type == format.TypeHardLink && !s.names.Has(it.Target) {
		s.lose(it.Path, errTargetLost)
		return false, nil
	}
	rule, err := "F12", s.names.CheckLink(it)
	if err == nil {
		if rule, err = "F10", s.names.Add(it); err == nil {
			return true, nil
		}
	}
	if errors.Is(err, ledger.ErrNotDirectory) {
		rule = "F11"
	}
	err = format.Errorf(rule, it.Frame, "%s: %v", it.Path, err)
	s.lose(it.Path, err)
	return false, err
}
