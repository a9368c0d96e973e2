package unpack

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"

	"github.com/harc-format/harc/archive/internal/buffer"
	"github.com/harc-format/harc/archive/internal/frame"
	"github.com/harc-format/harc/archive/internal/frames"
	"github.com/harc-format/harc/archive/internal/index"
	"github.com/harc-format/harc/archive/internal/pipeline"
	"github.com/harc-format/harc/archive/internal/records"
	"github.com/harc-format/harc/archive/source"
	"github.com/harc-format/harc/format"
)

// The reasons for which an entry is lost although nothing is wrong with its own item.
var (
	errFrameLost  = fmt.Errorf("%w: a frame that holds it is lost", format.ErrDamaged)
	errSourceLost = fmt.Errorf("%w: it copies from a frame that is damaged or lost", format.ErrDamaged)
	errTargetLost = fmt.Errorf("%w: the hard link's target is lost", format.ErrDamaged)
)

// A state says what a reader expects of the next frame.
//
//	atStart         -> betweenEntries  once the limits have been checked
//	betweenEntries  -> insideFile      by a frame that ends with an unfinished piece
//	insideFile      -> betweenEntries  by a frame that finishes the file, and ends with a whole entry
//	any             -> afterGap        when frames are lost or passed over; the next frame leads out of it
type state int

const (
	atStart        state = iota // nothing has been read
	betweenEntries              // it must start with a new entry
	insideFile                  // it must continue the open file
	afterGap                    // it may do either, or continue a file whose start was not seen
)

// A reader turns records into batches, and checks the rules that relate the frames to each other and to the index.
type reader struct {
	src      *source.Source
	options  Options
	recovery Recovery
	scope    scope
	passed   frameLog
	out      *Scanner
	surveyor Surveyor // if not nil, it gets the frames, and out does not

	state     state
	open      *openFile      // the file whose latest piece was unfinished, if any
	lastFrame records.Record // the latest that was admitted
	batch     *Batch         // being filled, or nil
	census    Census
}

type openFile struct {
	entry   format.Item // as the index would have it so far
	inScope bool
	skip    bool
}

func newReader(src *source.Source, options Options, out *Scanner) *reader {
	r := &reader{src: src, options: options, recovery: options.Recovery, out: out}
	r.passed.src = src
	if options.Selection != nil {
		r.recovery, r.scope = strict{options.Selection.feed(src)}, options.Selection
		return r
	}
	if r.recovery == nil {
		r.recovery = strict{records.NewWalker(src)}
	}
	whole := &wholeArchive{recovery: r.recovery, pages: pipeline.New(out.workers, func(_ int, p *page) { p.compare() })}
	r.scope, r.census.Names = whole, &whole.names
	return r
}

// step reads one record, and submits the batch if that is due. It returns io.EOF after the last record. If it fails, the
// frames before the failure are still submitted.
func (r *reader) step() error {
	if r.state == atStart {
		if err := r.checkLimitsEarly(); err != nil {
			return err
		}
		r.state = betweenEntries
	}
	err := r.readRecord()
	if errors.Is(err, io.EOF) {
		r.cutOpenFile()
		r.census.Partial = r.scope.isPartial()
		r.recovery.Conclude(r.census)
	}
	if err != nil || r.batch.isFull() {
		return cmp.Or(r.flush(), err)
	}
	return nil
}

// checkLimitsEarly refuses an archive that is known to pass a limit, before anything is decoded.
func (r *reader) checkLimitsEarly() error {
	limits := r.options.Limits
	if selection := r.options.Selection; selection != nil {
		return limits.Check(selection.totals)
	}
	if !r.src.Seekable() || r.options.Want != nil || limits == (Limits{}) {
		return nil
	}
	if totals, err := index.ReadTrailer(records.File{Source: r.src}); err == nil {
		return limits.Check(totals)
	}
	return nil // the scan will come to what is wrong with the trailer
}

// filling returns the batch that is being filled.
func (r *reader) filling() *Batch {
	if r.batch == nil {
		r.batch = r.out.newBatch()
	}
	return r.batch
}

// flush submits the batch, unless it is empty.
func (r *reader) flush() error {
	b := r.filling()
	if len(b.Pieces) == 0 {
		b.bodies = b.bodies[:0] // of frames that were dropped
		return nil
	}
	r.batch = nil
	if err := r.out.submit(b); err != nil {
		return err
	}
	if last := &b.Pieces[len(b.Pieces)-1]; r.open != nil && last.Unfinished {
		r.open.skip = last.Skip
	}
	return nil
}

func (r *reader) readRecord() error {
	b := r.filling()
	bodyStart := len(b.bodies)
	record, err := r.recovery.Next(&b.bodies)
	if r.options.Progress != nil {
		r.options.Progress(r.recovery.Position())
	}
	if err != nil || record.AfterGap || !isIntactPage(&record) {
		if err := cmp.Or(r.scope.settle(), err); err != nil {
			return err
		}
	}
	if record.Deferred && r.options.KeepData {
		// The caller does other things between batches, and its source is not to be read meanwhile.
		b.bodies = buffer.Grow(b.bodies, record.BodySize)[:bodyStart+record.BodySize]
		record.Deferred = false
		if err := record.Load(r.src, b.bodies[bodyStart:]); err != nil {
			return err
		}
	}
	if r.options.Observe != nil {
		r.options.Observe(&record)
	}
	if record.AfterGap {
		r.loseFrames()
	}
	if err := r.scope.follow(record.Record); err != nil {
		b.bodies = b.bodies[:bodyStart]
		return r.drop(&record, err)
	}
	switch record.Kind {
	case format.KindFrame:
		return r.readFrame(&record, bodyStart)
	case format.KindParity:
		return r.tolerate(&record, record.Err)
	}
	return r.readIndex(&record)
}

func (r *reader) tolerate(record *records.Record, cause error) error {
	if cause == nil {
		return nil
	}
	return r.recovery.Tolerate(record, cause)
}

// drop goes on without a record that cannot be used.
func (r *reader) drop(record *records.Record, cause error) error {
	r.loseFrames()
	return r.recovery.Tolerate(record, cause)
}

func (r *reader) loseFrames() {
	r.state = afterGap
	r.scope.setPartial()
}

func (r *reader) readFrame(record *records.Record, bodyStart int) error {
	b, err := r.batch, record.Err
	var head frame.Head
	if record.Head != nil {
		b.items, head, err = frame.DecodeHead(b.items, record.Record, record.Head, record.Features)
	}
	if err != nil {
		b.bodies = b.bodies[:bodyStart]
		return r.drop(record, err)
	}
	// If the body is cut short, a recovery can still get the files in what there is of it.
	if err := r.tolerate(record, record.Err); err != nil {
		return err
	}
	f := batchFrame{body: bodyStart, head: head}
	if f.sources, err = r.locateSources(record, &head); err != nil {
		return err
	}
	pieces := len(b.Pieces)
	first, err := r.admitFrame(record)
	if err != nil {
		b.Pieces = b.Pieces[:pieces]
		return err
	}
	r.lastFrame = *record
	r.scope.noteCopies(&head, b.items[first:])
	window := frame.WindowSize(b.items[first:])
	if record.Features&format.FeatureCopies != 0 && r.options.Selection == nil {
		r.passed.add(record, window, head.Columns)
	}
	if r.options.Source != nil && window > 0 {
		r.options.Source(record, frame.AsSource(record.Record, head.Columns, window))
	}
	if r.surveyor != nil {
		r.passTable(record, head)
		return nil
	}
	f.record, f.first, f.end, f.size = *record, first, len(b.items), frames.Room(b.items[first:])
	b.frames = append(b.frames, f)
	b.size += f.size
	b.stored += record.BodySize
	b.footprint += index.Footprint(b.items[first:])
	return nil
}

func (r *reader) locateSources(record *records.Record, head *frame.Head) ([]frames.Place, error) {
	switch {
	case len(head.Sources) == 0:
		return nil, nil
	case r.options.Selection != nil:
		return frames.PlacesIn(r.src, head.Sources), nil
	}
	places, err := r.passed.locate(record, head, r.scope.isPartial())
	return places, cmp.Or(r.tolerate(record, err), r.options.Limits.checkExcess(r.passed.excess))
}

// admitFrame gives pieces to the batch's newest items, which are those of the frame, and returns the index of the first.
func (r *reader) admitFrame(record *records.Record) (first int, err error) {
	b := r.batch
	var open *format.Item
	if r.open != nil {
		open = &r.open.entry
	}
	if err := frame.CheckSuccessor(open, &b.items[len(b.Pieces)]); err != nil {
		if r.state != afterGap {
			if err := r.recovery.Tolerate(record, err); err != nil {
				return 0, err
			}
		}
		r.cutOpenFile()
	}
	first = len(b.Pieces)
	b.Pieces = slices.Grow(b.Pieces, len(b.items)-first)
	for i := first; i < len(b.items); i++ {
		admit := r.admitEntry
		if b.items[i].Continued {
			admit = r.admitRest
		}
		piece, cause := admit(&b.items[i])
		if err := r.tolerate(record, cause); err != nil {
			return 0, err
		}
		b.Pieces = append(b.Pieces, piece)
	}
	r.state = betweenEntries
	if r.open != nil {
		r.state = insideFile
	}
	return first, r.options.Limits.Check(r.census.Wanted)
}

// admitEntry takes the first piece of an entry.
func (r *reader) admitEntry(it *format.Item) (Piece, error) {
	inScope, err := r.scope.begin(it)
	skip := !inScope || r.options.Want != nil && !r.options.Want(it)
	if !skip {
		r.census.Wanted.Add(it.Span())
	}
	if it.Unfinished {
		r.open = &openFile{entry: it.Indexed(), inScope: inScope, skip: skip}
	} else if inScope {
		err = r.scope.end(it)
	}
	return Piece{Skip: skip}, err
}

// admitRest takes a later piece of a file.
func (r *reader) admitRest(it *format.Item) (piece Piece, err error) {
	if r.open == nil {
		r.recovery.Lose(it.Path, errFrameLost)
		r.open = &openFile{entry: format.Item{Path: it.Path, Size: it.Position}, skip: true}
	}
	open, wanted := r.open, &r.census.Wanted
	open.entry.Extend(it)
	if !open.skip {
		wanted.Size += min(it.Span(), math.MaxInt64-wanted.Size)
	}
	if it.Unfinished {
		return Piece{Skip: open.skip}, nil
	}
	r.open = nil
	if open.inScope {
		err = r.scope.end(&open.entry)
	}
	return Piece{Entry: &open.entry, Skip: open.skip}, err
}

// cutOpenFile gives up on the open file, if there is one, and ends it with a piece that says so.
// An unfinished piece closes its batch, so the batch has no pieces yet.
func (r *reader) cutOpenFile() {
	open := r.open
	if open == nil {
		return
	}
	r.open = nil
	r.recovery.Lose(open.entry.Path, errFrameLost)
	r.census.FilesCut = true
	if b := r.filling(); !open.skip {
		b.items = slices.Insert(b.items, 0, format.Item{Path: open.entry.Path, Continued: true, Position: open.entry.Size})
		b.Pieces = append(b.Pieces, Piece{Entry: &open.entry, Err: errFrameLost})
	}
}

// readIndex takes a page, the page list or the trailer.
func (r *reader) readIndex(record *records.Record) error {
	if r.state == insideFile {
		if err := r.recovery.Tolerate(&r.lastFrame, frame.UnfinishedError(&r.open.entry, record.Offset)); err != nil {
			return err
		}
		r.state = betweenEntries
	}
	r.cutOpenFile()
	// The workers get the last frames before the index is checked, and not after.
	if err := r.flush(); err != nil {
		return err
	}
	r.filling()
	return r.scope.checkIndex(record)
}
