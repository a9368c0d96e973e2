package write

import (
	"cmp"
	"context"
	"io"
	"slices"
	"sync/atomic"

	"github.com/cespare/xxhash/v2"
	"github.com/harc-format/harc/archive/internal/buffer"
	"github.com/harc-format/harc/archive/internal/dedup"
	"github.com/harc-format/harc/archive/internal/frame"
	"github.com/harc-format/harc/archive/internal/index"
	"github.com/harc-format/harc/archive/internal/pipeline"
	"github.com/harc-format/harc/archive/internal/records"
	"github.com/harc-format/harc/archive/internal/stripe"
	"github.com/harc-format/harc/codec"
	"github.com/harc-format/harc/format"
)

// A batch is one worker's job. It becomes one frame or, if the files are independent,
// a frame for each file and for each run of other entries.
type batch struct {
	Items  []format.Item
	Window []byte // the items' data

	copied        *copiedFrame // if set, the batch is this frame
	night         nightBatch
	frames        []encodedFrame
	heads, bodies []byte
	turn          *pipeline.Turn // at finding repeats
	err           error
}

type encodedFrame struct {
	dedup.Frame // its items and its window, with or without dedup
	record      format.Record
}

// A packer turns batches into frames. All output is written by the goroutine that calls it.
type packer struct {
	options       Options
	windowSize    int
	sink          *records.Writer
	queue         *pipeline.Queue[*batch]
	pool          pipeline.Pool[batch]
	bodies        *buffer.Stack
	encoders      []encoder    // by worker
	repeats       *repeats     // nil without dedup
	night         *night       // nil unless the archive is one
	head          []byte       // of the latest frame that has sources
	lastItems     int          // how many the latest batch had
	encoded       atomic.Int64 // the data bytes that the workers have finished
	numbersSaving atomic.Int64
	catalog       index.Catalog
	entry         format.Item // the index's item for the latest entry
}

type encoder struct {
	table  frame.TableEncoder
	body   frame.BodyEncoder
	picker dedup.Picker
}

func newPacker(w io.Writer, options Options) (*packer, error) {
	options.Level = cmp.Or(options.Level, codec.DefaultLevel)
	first, err := codec.NewEncoder(options.Method, options.Level)
	if err != nil {
		return nil, err
	}
	workers := options.cost(first.WindowSize()).Workers(options.Jobs)
	p := &packer{
		options:    options,
		windowSize: first.WindowSize(),
		bodies:     new(buffer.Stack),
		encoders:   make([]encoder, workers),
	}
	var features format.Features
	if options.Dedup {
		p.repeats = newRepeats(w, p.windowSize)
		w, features = p.repeats.store, format.FeatureCopies
	}
	if options.Numbers {
		features |= format.FeatureNumbers
	}
	p.sink = records.NewWriter(w, stripe.NewEncoder(options.Parity, workers))
	p.sink.Features = features
	p.encoders[0].body.Codec = first
	p.queue = pipeline.New(workers, p.encode)
	return p, nil
}

// newBatch returns an empty batch.
func (p *packer) newBatch() *batch {
	b := p.pool.Get()
	b.copied, b.night, b.err = nil, nightBatch{}, nil
	// A batch is likely to have as many items as the one before, and growing by steps leaves garbage.
	b.Items, b.Window = slices.Grow(b.Items[:0], p.lastItems), b.Window[:0]
	return b
}

// submit hands over a batch with at least one item, and writes the frames that are
// ready. It waits if too many are under way.
func (p *packer) submit(b *batch) error {
	p.lastItems = len(b.Items)
	if p.night != nil {
		p.night.seal(b)
	}
	if p.repeats != nil {
		b.turn = p.repeats.turns.Take()
	}
	p.queue.Push(b)
	for p.queue.Full() || p.queue.Ready() {
		if err := p.write(p.queue.Pop()); err != nil {
			return err
		}
	}
	return nil
}

// finish writes the remaining frames and the index.
func (p *packer) finish(ctx context.Context) error {
	for !p.queue.Empty() {
		if err := ctx.Err(); err != nil {
			return err
		}
		if err := p.write(p.queue.Pop()); err != nil {
			return err
		}
	}
	p.stop()
	p.pool, p.bodies, p.encoders = pipeline.Pool[batch]{}, nil, nil // This frees memory for sorting the index.
	return p.catalog.Finish(ctx, p.sink, p.night.described())
}

// stop waits for the workers, and drops what they made.
func (p *packer) stop() {
	p.queue.Stop()
	if p.repeats != nil {
		p.repeats.store.Close()
		p.repeats = nil
	}
}

func (p *packer) encode(worker int, b *batch) {
	e := &p.encoders[worker]
	if b.copied != nil {
		b.err = p.passOn(e, b)
		return
	}
	progress := batchProgress{total: &p.encoded}
	defer progress.reach(len(b.Window))
	if e.body.Codec == nil {
		e.body.Codec, _ = codec.NewEncoder(p.options.Method, p.options.Level) // New has checked both
	}
	e.body.Codec.Numbers, e.body.Codec.Progress = p.options.Numbers, progress.add
	b.frames = p.cutFrames(b.frames[:0], b)
	if p.repeats != nil {
		if b.err = p.repeats.reduce(&e.picker, b); b.err != nil {
			return
		}
	}
	// An encoder may try two forms of a block before it keeps one.
	b.bodies = p.bodies.Get(len(b.Window) + min(len(b.Window), codec.MaxBlockSize))[:0]
	b.heads = b.heads[:0]
	for i := range b.frames {
		f, head, body := &b.frames[i], len(b.heads), len(b.bodies)
		b.bodies = e.body.Append(b.bodies, f.Window, f.Items)
		p.numbersSaving.Add(int64(e.body.Codec.NumbersSaving(f.Window)))
		b.heads = e.table.Append(b.heads, format.KindFrame, f.Items)
		f.record = format.NewRecord(format.KindFrame, b.heads[head:], b.bodies[body:])
	}
}

// batchProgress adds the work on one batch to a total that all workers share, in steps that are too large to slow them.
type batchProgress struct {
	total          *atomic.Int64
	done, reported int
}

func (b *batchProgress) add(size int) {
	const step = 64 << 10
	b.done += size
	if b.done-b.reported >= step {
		b.reach(b.done)
	}
}

func (b *batchProgress) reach(done int) {
	b.total.Add(int64(done - b.reported))
	b.reported = done
}

// cutFrames appends the frames that a batch becomes.
func (p *packer) cutFrames(frames []encodedFrame, b *batch) []encodedFrame {
	for items, window := b.Items, b.Window; len(items) > 0; {
		own := items[:p.frameItems(items)]
		size := frame.WindowSize(own)
		frames = append(frames, encodedFrame{Frame: dedup.Frame{Items: own, Window: window[:size]}})
		items, window = items[len(own):], window[size:]
	}
	return frames
}

// frameItems returns how many of items go in the next frame.
func (p *packer) frameItems(items []format.Item) int {
	if !p.options.Independent {
		return len(items)
	}
	n := 1
	for n < len(items) && items[0].Type != format.TypeFile && items[n].Type != format.TypeFile {
		n++
	}
	return n
}

func (p *packer) write(b *batch) error {
	if b.err != nil {
		return b.err
	}
	heads, bodies := b.heads, b.bodies
	for i := range b.frames {
		f := &b.frames[i]
		offset, err := p.writeFrame(f, b, heads[:f.record.HeadSize], bodies[:f.record.BodySize])
		if err != nil {
			return err
		}
		heads, bodies = heads[f.record.HeadSize:], bodies[f.record.BodySize:]
		for i := range f.Items {
			f.Items[i].Frame = offset
			p.enter(&f.Items[i])
		}
	}
	clear(b.frames)
	p.bodies.Put(b.bodies)
	b.bodies = nil
	clear(b.Items)
	p.pool.Put(b)
	return nil
}

// writeFrame writes a frame of a batch. Only now are the offsets of its sources known, which stand before its table.
func (p *packer) writeFrame(f *encodedFrame, b *batch, head, body []byte) (offset int64, err error) {
	record := f.record
	record.Offset = p.sink.NextOffset()
	var sources []format.Source
	switch {
	case p.night != nil:
		sources = b.night.listed()
	case p.repeats != nil && b.copied != nil:
		sources = p.repeats.follow(b.copied, record.Offset)
	case p.repeats != nil:
		sources = f.Sources()
	}
	table := head
	if len(sources) > 0 {
		p.head = append(format.AppendSources(p.head[:0], record.Offset, sources), table...)
		head, record.HeadSize, record.HeadSum = p.head, len(p.head), xxhash.Sum64(p.head)
	}
	if _, err := p.sink.WriteRecord(record, head, body); err != nil {
		return 0, err
	}
	switch {
	case p.night != nil:
		err = p.night.written(b, sources, record, table)
	case p.repeats != nil:
		err = p.repeats.written(f, record, head, body)
	}
	return record.Offset, err
}

// enter adds a frame's item to the index.
func (p *packer) enter(it *format.Item) {
	if it.Continued {
		p.entry.Extend(it)
	} else {
		p.entry = it.Indexed()
	}
	if !it.Unfinished {
		p.catalog.Add(p.entry)
	}
}
