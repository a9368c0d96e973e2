package unpack

import (
	"cmp"
	"errors"
	"io"

	"github.com/harc-format/harc/archive/internal/frame"
	"github.com/harc-format/harc/archive/internal/index"
	"github.com/harc-format/harc/archive/internal/records"
	"github.com/harc-format/harc/format"
)

// Small frames are gathered up to these amounts, so that a job outweighs its cost.
const (
	batchSize  = 1 << 20
	batchItems = 512
	batchHeads = 256 << 10 // the memory of the items
)

// fill reads records until b is large enough. It returns io.EOF after the last.
func (s *Scanner) fill(b *Batch) error {
	if !s.started {
		s.started = true
		if err := s.start(); err != nil {
			return err
		}
	}
	for {
		r, err := s.nextRecord()
		if errors.Is(err, io.EOF) {
			s.cutOpenFile(b)
		}
		switch {
		case err != nil:
			return err
		case r.Kind == format.KindFrame:
			err = s.readFrame(b, r)
		case r.Kind == format.KindParity:
			err = s.readParity(r)
		case len(b.Pieces) > 0:
			// Let the workers have the last frames while the index is checked.
			s.held = &r
			return nil
		default:
			err = s.readIndex(b, r)
		}
		if err != nil || b.isFull() {
			return err
		}
	}
}

func (b *Batch) isFull() bool {
	return len(b.items) > 0 && b.items[len(b.items)-1].Unfinished ||
		max(b.size, len(b.bodies)) >= batchSize || len(b.items) >= batchItems || b.footprint >= batchHeads
}

// proceed is called between any two steps of reading.
func (s *Scanner) proceed() error {
	if s.options.Progress != nil {
		s.options.Progress(s.reader.Offset())
	}
	if limit := s.options.SearchLimit; s.notArchive != nil && limit > 0 && s.reader.Offset() > limit {
		return s.notArchive
	}
	return s.ctx.Err()
}

// start reads the header, and refuses at once what is known to pass a limit.
func (s *Scanner) start() error {
	if selection := s.options.Selection; selection != nil {
		selection.sort()
		return s.options.Limits.Check(selection.totals)
	}
	if err := s.readHeader(); err != nil {
		return err
	}
	if s.file == nil || s.options.Want != nil || s.options.Limits == (Limits{}) {
		return nil
	}
	if totals, err := index.ReadTrailer(records.File{SectionReader: s.file}); err == nil {
		return s.options.Limits.Check(totals)
	}
	return nil // the scan will come to what is wrong with the trailer
}

func (s *Scanner) readHeader() error {
	err := s.reader.Header()
	if errors.Is(err, format.ErrNotArchive) && s.options.Salvage {
		if _, foreign := errors.AsType[*format.ForeignError](err); foreign && s.options.SearchLimit > 0 {
			return err
		}
		s.notArchive, err = err, destroyedHeader{}
	}
	return s.fault(Damage{0, s.reader.Offset(), PartHeader, err})
}

// nextRecord reads the next record header that is valid in its place.
func (s *Scanner) nextRecord() (format.Record, error) {
	if held := s.held; held != nil {
		s.held = nil
		return *held, nil
	}
	if err := s.proceed(); err != nil {
		return format.Record{}, err
	}
	if s.options.Selection != nil {
		return s.nextSelected()
	}
	for {
		start := s.reader.Offset()
		r, err := s.reader.Next()
		if err == nil {
			err = s.order.Follow(r, s.index.Partial)
		}
		if err == nil {
			s.notArchive = nil
			return r, nil
		}
		if err := s.skipDamage(start, err); err != nil {
			return r, err
		}
	}
}

// skipDamage goes on to the next record header after start, where cause was met.
func (s *Scanner) skipDamage(start int64, cause error) error {
	if !s.tolerates(cause) {
		return cause
	}
	found, err := s.reader.Search(s.proceed)
	if err != nil {
		return err
	}
	s.loseRecords()
	s.damage.add(Damage{start, s.reader.Offset() - start, PartUnknown, cause})
	if !found {
		return cmp.Or(s.notArchive, io.EOF)
	}
	return s.proceed()
}

// loseRecords notes that what follows need not fit what came before.
func (s *Scanner) loseRecords() { s.index.Partial, s.adrift = true, true }

func (s *Scanner) nextSelected() (format.Record, error) {
	selection := s.options.Selection
	offset, err := selection.next(s.reader.Offset())
	if err != nil {
		return format.Record{}, err
	}
	if offset != s.reader.Offset() {
		s.reader.Jump(selection.file, offset)
		s.open, s.adrift = nil, true
	}
	r, err := s.reader.Next()
	if err == nil && r.Kind != format.KindFrame && r.Kind != format.KindParity {
		err = format.Errorf("I2", offset, "the index takes the %v for a frame", r.Kind)
	}
	return r, err
}

// readHead reads and checks a record's head, which lasts until the next.
func (s *Scanner) readHead(r format.Record) (head []byte, err error) {
	if s.scratch, err = s.reader.Append(s.scratch[:0], r, r.HeadSize); err != nil {
		return nil, err
	}
	return s.scratch, r.CheckHead(s.scratch)
}

// spoiled reports a record as damaged, and goes on at its end.
func (s *Scanner) spoiled(r format.Record, part Part, cause error) error {
	if !s.tolerates(cause) {
		return cause
	}
	var err error
	if s.scratch, err = s.reader.Append(s.scratch[:0], r, int(r.End()-s.reader.Offset())); err != nil && !s.tolerates(err) {
		return err
	}
	s.damage.add(Damage{r.Offset, s.reader.Offset() - r.Offset, part, cause})
	return nil
}

func (s *Scanner) readFrame(b *Batch, r format.Record) error {
	head, err := s.readHead(r)
	if err == nil {
		b.items, err = frame.DecodeTable(b.items, r, head)
	}
	if err != nil {
		s.loseRecords()
		return s.spoiled(r, PartFrame, err)
	}
	f := batchFrame{record: r, body: len(b.bodies)}
	b.bodies, f.err = s.reader.Append(b.bodies, r, r.BodySize)
	if f.err != nil && !s.tolerates(f.err) {
		return f.err
	}
	// The files in what there is of a body that was cut short can still come out whole.
	f.present = s.reader.Offset() - r.Offset
	b.bodies = append(b.bodies, make([]byte, int64(r.Size())-f.present)...)

	pieces := len(b.Pieces)
	if err := s.admitFrame(b, &f); err != nil {
		b.Pieces = b.Pieces[:pieces]
		return err
	}
	b.frames = append(b.frames, f)
	b.size += frame.WindowSize(b.items[f.first:])
	b.footprint += index.Footprint(b.items[f.first:])
	s.damage.framesEnd = r.End()
	return nil
}

func (s *Scanner) readParity(r format.Record) error {
	s.damage.hasParity = true
	head, err := s.readHead(r)
	if err == nil && s.options.Salvage {
		err = s.damage.noteParity(r, head)
	}
	if err == nil {
		s.scratch, err = s.reader.Append(s.scratch[:0], r, r.BodySize)
	}
	if err == nil {
		err = r.CheckBody(s.scratch)
	}
	if err != nil {
		return s.spoiled(r, PartParity, err)
	}
	return nil
}
