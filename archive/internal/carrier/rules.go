package carrier

import (
	"bytes"
	"cmp"
	"errors"

	"github.com/harc-format/harc/archive/internal/frame"
	"github.com/harc-format/harc/archive/internal/index"
	"github.com/harc-format/harc/archive/internal/ledger"
	"github.com/harc-format/harc/archive/internal/records"
	"github.com/harc-format/harc/archive/source"
	"github.com/harc-format/harc/format"
)

// CheckHeader checks the header of an archive that is known to be a carrier.
func CheckHeader(start []byte) error {
	features, err := format.ParseHeader(start, records.KnownFeatures)
	if err != nil {
		return records.AsDamage(err)
	}
	return checkFeatures(features)
}

func checkFeatures(features format.Features) error {
	if features != 0 {
		return format.Errorf("K1", 0, "the carrier of the encrypted archive requires a feature")
	}
	return nil
}

func secondEntryError(offset int64) error {
	return format.Errorf("K2", offset, "the carrier has another entry beside the encrypted archive")
}

func piecesError(offset int64) error {
	return format.Errorf("K3", offset, "the carrier does not hold the encrypted archive in raw pieces of %d bytes", pieceSize)
}

// parseItem returns the only item in the head of a frame or the page, and enforces K2, K4 and K5 on it.
func parseItem(r format.Record, head []byte) (format.Item, error) {
	items, _, err := frame.DecodeHead(nil, r, head, 0)
	if err != nil {
		return format.Item{}, err
	}
	it, percent := items[0], frame.CarrierMark(head)
	hasExtras := it.Seconds != 0 || it.Nanoseconds != 0 || it.Sparse || len(it.Xattrs) > 0
	switch {
	case len(items) > 1:
		err = secondEntryError(r.Offset)
	case it.Path != cargoPath || it.Type != format.TypeFile:
		err = format.Errorf("K2", r.Offset, "%s: a carrier holds only the file %s", it.Path, cargoPath)
	case it.Attributes != pieceAt(it.Position, 0, false).Attributes || hasExtras:
		err = format.Errorf("K2", r.Offset, "the carrier's file has a mode other than 0644, or other metadata")
	case percent == 0:
		err = format.Errorf("K5", r.Offset, "a %v of the carrier lacks its mark", r.Kind)
	case !bytes.Equal(head, encodeHead(r.Kind, it, percent)):
		err = format.Errorf("K4", r.Offset, "a table of the carrier is not stored raw")
	}
	return it, err
}

// parsePiece returns the item of a frame, and enforces all that its head can show.
func parsePiece(r format.Record, head []byte) (format.Item, error) {
	it, err := parseItem(r, head)
	if err != nil {
		return it, err
	}
	sizeFits := it.Size == pieceSize || !it.Unfinished && it.Size > 0 && it.Size < pieceSize
	if !sizeFits || it.Position%pieceSize != 0 || it.Stored != int64(len(blockStart))+it.Size {
		return it, piecesError(r.Offset)
	}
	if it.Stored != int64(r.BodySize) {
		return it, format.Errorf("F2", r.Offset, "the frame's piece does not fill its body")
	}
	return it, nil
}

// Checker enforces the rules K1 to K6 on the records that a walk shows it, if the first of them is that of a carrier. It
// also compares the index with the frames, for a reader that does not. It stops at a record that is damaged or has moved.
type Checker struct {
	src     *source.Source
	err     error
	stopped bool
	next    int64 // the offset of the next record

	open  *format.Item // the entry so far, while its latest piece is unfinished
	names ledger.Ledger
	index index.Checker
	pages int
}

// NewChecker returns a checker of the archive src, from which it reads only the start of a deferred body.
func NewChecker(src *source.Source) *Checker { return &Checker{src: src, next: format.HeaderSize} }

// Err returns the first broken rule.
func (c *Checker) Err() error { return c.err }

// Record takes the next record.
func (c *Checker) Record(r *records.Record) {
	isPlain := r.Offset == format.HeaderSize && markOfFirst(r.Record, r.Head) == 0
	c.stopped = c.stopped || c.err != nil || isPlain || r.Err != nil || r.Offset != c.next || r.Position != c.next
	if !c.stopped {
		c.err, c.next = cmp.Or(checkFeatures(r.Features), c.check(r)), r.End()
	}
}

func (c *Checker) check(r *records.Record) error {
	if _, err := c.index.Record(r); err != nil {
		return err
	}
	switch r.Kind {
	case format.KindFrame:
		return c.checkFrame(r)
	case format.KindPage:
		c.pages++
		it, err := parseItem(r.Record, r.Head)
		if err == nil {
			_, err = c.names.Match(&it, r.Offset)
		}
		return err
	case format.KindPageList:
		if c.pages == 0 {
			return frame.DisagreementError(cargoPath, r.Offset)
		}
	}
	return nil
}

func (c *Checker) checkFrame(r *records.Record) error {
	if c.names.Len() > 0 {
		return secondEntryError(r.Offset)
	}
	it, err := parsePiece(r.Record, r.Head)
	if err != nil {
		return err
	}
	if err := cmp.Or(frame.CheckSuccessor(c.open, &it), c.checkBody(r)); err != nil {
		return err
	}
	if c.open == nil {
		c.open = new(it.Indexed())
	} else {
		c.open.Extend(&it)
	}
	if it.Unfinished {
		return nil
	}
	err = c.names.Add(c.open)
	c.names.Finish(c.open)
	return err
}

// checkBody checks the bytes with which the body of a frame starts.
func (c *Checker) checkBody(r *records.Record) error {
	start := r.Body
	if r.Deferred {
		start = make([]byte, len(blockStart)+len(CargoMagic))
		if err := r.Load(c.src, start); err != nil {
			return err
		}
	}
	cargo, isRaw := bytes.CutPrefix(start, []byte(blockStart))
	switch {
	case !isRaw:
		return piecesError(r.Offset)
	case c.open == nil && !bytes.HasPrefix(cargo, []byte(CargoMagic)):
		return format.Errorf("K6", r.Offset, "the carrier does not hold an age file")
	}
	return nil
}

// ignoreDamage returns err unless it is a broken rule.
func ignoreDamage(err error) error {
	if errors.Is(err, format.ErrDamaged) {
		return nil
	}
	return err
}
