package convert

import (
	"bytes"
	"context"
	"errors"
	"hash/crc32"
	"io"

	"github.com/klauspost/compress/flate"

	"github.com/harc-format/harc/archive/convert/internal/zip"
	"github.com/harc-format/harc/archive/internal/pipeline"
)

const (
	// zipBatchSize is how many bytes of small members a worker compresses at once.
	zipBatchSize = 1 << 20
	// A member above maxBuffered is not held in memory.
	maxBuffered = 8 << 20
)

// zipPacker writes the members of a zip archive in order. It deflates those that shrink, and stores the others.
type zipPacker struct {
	ctx   context.Context
	out   *zip.Writer
	level int

	queue     *pipeline.Queue[*zipBatch]
	pool      pipeline.Pool[zipBatch]
	batch     *zipBatch       // the one that is being filled
	deflaters []*flate.Writer // one for each worker, made when it is first needed
}

// zipBatch is some small members.
type zipBatch struct {
	headers         []*zip.Header
	content, stored bytes.Buffer // of all of them
}

func newZipPacker(ctx context.Context, dst io.Writer, level, jobs int) *zipPacker {
	workers := pipeline.Workers(jobs)
	p := &zipPacker{ctx: ctx, out: zip.NewWriter(dst), level: level, batch: new(zipBatch), deflaters: make([]*flate.Writer, workers)}
	p.queue = pipeline.New(workers, p.compress)
	return p
}

func (p *zipPacker) deflater(worker int, dst io.Writer) *flate.Writer {
	if p.deflaters[worker] == nil {
		p.deflaters[worker], _ = flate.NewWriter(nil, p.level) // exportZip has checked the level
	}
	p.deflaters[worker].Reset(dst)
	return p.deflaters[worker]
}

// addSmall adds a member of at most maxBuffered bytes.
func (p *zipPacker) addSmall(h *zip.Header, content io.WriterTo) (err error) {
	if h.Size, err = content.WriteTo(&p.batch.content); err != nil {
		return err
	}
	const headerCost = 256
	p.batch.headers = append(p.batch.headers, h)
	if p.batch.content.Len()+headerCost*len(p.batch.headers) < zipBatchSize {
		return nil
	}
	p.submit()
	if p.queue.Full() {
		return p.writeOldest()
	}
	return nil
}

func (p *zipPacker) submit() {
	p.queue.Push(p.batch)
	p.batch = p.pool.Get()
}

// compress is the workers' step.
func (p *zipPacker) compress(worker int, b *zipBatch) {
	for _, h := range b.headers {
		content, start := b.content.Next(int(h.Size)), b.stored.Len()
		h.CRC = crc32.ChecksumIEEE(content)
		if p.level != flate.NoCompression && h.Attributes>>16&unixTypeMask == unixFile && len(content) > 0 {
			w := p.deflater(worker, &b.stored)
			_, _ = w.Write(content) // a buffer does not fail
			_ = w.Close()
			h.Deflated = b.stored.Len()-start < len(content)
		}
		if !h.Deflated {
			b.stored.Truncate(start)
			b.stored.Write(content)
		}
		h.StoredSize = int64(b.stored.Len() - start)
	}
}

func (p *zipPacker) writeOldest() error {
	b := p.queue.Pop()
	for _, h := range b.headers {
		err := p.out.Add(h, func(w io.Writer) error {
			_, err := w.Write(b.stored.Next(int(h.StoredSize)))
			return err
		})
		if err != nil {
			return err
		}
	}
	b.headers = nil
	b.content.Reset()
	b.stored.Reset()
	p.pool.Put(b)
	return nil
}

// flush writes all small members.
func (p *zipPacker) flush() error {
	p.submit()
	for !p.queue.Empty() {
		if err := p.writeOldest(); err != nil {
			return err
		}
	}
	return nil
}

// addLarge adds a member whose size h has. The header must say how it is stored, so a second reader of the same
// content, preview, is read first, as far as it takes to tell.
func (p *zipPacker) addLarge(h *zip.Header, content, preview io.WriterTo) error {
	if err := p.flush(); err != nil {
		return err
	}
	if err := p.chooseMethod(h, preview); err != nil {
		return err
	}
	return p.out.Add(h, func(w io.Writer) error {
		if !h.Deflated {
			_, err := content.WriteTo(cancellable(p.ctx, w))
			return err
		}
		sum, deflater := crc32.NewIEEE(), p.deflater(0, w)
		if _, err := content.WriteTo(cancellable(p.ctx, io.MultiWriter(sum, deflater))); err != nil {
			return err
		}
		h.CRC = sum.Sum32()
		return deflater.Close()
	})
}

var errShrinks = errors.New("the content shrinks")

// chooseMethod makes a member deflated and streamed if it shrinks, and otherwise gives it the checksum for being stored.
// It stops reading once Deflate has saved more than the rest can lose again.
func (p *zipPacker) chooseMethod(h *zip.Header, content io.WriterTo) error {
	const heldBack = 1 << 20 // is more than the deflater keeps of its input
	// Deflate adds less than a thousandth to any data.
	enough, saved := heldBack+min(h.Size/1000, 64<<20), int64(0)
	deflater := p.deflater(0, writerFunc(func(stored []byte) (int, error) {
		saved -= int64(len(stored))
		return len(stored), nil
	}))
	var sum uint32
	_, err := content.WriteTo(cancellable(p.ctx, writerFunc(func(data []byte) (int, error) {
		sum = crc32.Update(sum, crc32.IEEETable, data)
		if p.level != flate.NoCompression {
			_, _ = deflater.Write(data) // its destination does not fail
			saved += int64(len(data))
		}
		if saved > enough {
			return 0, errShrinks
		}
		return len(data), nil
	})))
	if err != nil && !errors.Is(err, errShrinks) {
		return err
	}
	_ = deflater.Close()
	if saved > 0 {
		h.Deflated, h.Streamed = true, true
	} else {
		h.CRC, h.StoredSize = sum, h.Size
	}
	return nil
}
