package decompress

import (
	"bytes"
	"io"
	"math/bits"
	"strings"

	"github.com/klauspost/compress/zstd"
)

// openZstd opens one frame (RFC 8878, 3.1).
func (d *Decoders) openZstd() (io.Reader, error) {
	start, err := d.src.Peek(zstd.HeaderMaxSize)
	if err != nil && err != io.EOF {
		return nil, err
	}
	var header zstd.Header
	switch err := header.Decode(start); {
	case err != nil:
		return nil, err
	case header.Skippable:
		_, err := io.CopyN(io.Discard, d.src, int64(header.HeaderSize)+int64(header.SkippableSize))
		return strings.NewReader(""), err
	case header.DictionaryID != 0:
		return nil, Unsupported("it needs the dictionary that it was compressed with")
	}
	window := header.WindowSize
	if header.SingleSegment {
		window = header.FrameContentSize
	}
	if err := d.reserveZstdWindow(window); err != nil {
		return nil, err
	}
	frame := &zstdFrame{streamLimiter{src: d.src, left: header.HeaderSize}, header.HasCheckSum}
	frame.measure = frame.block
	return d.zstd, d.zstd.Reset(frame)
}

// reserveZstdWindow makes the decoder's window at least this large, and a power of two. The
// library would allocate it anew for each frame that needs one byte more than the last, and so
// let a few hundred tiny frames take many gigabytes.
func (d *Decoders) reserveZstdWindow(size uint64) (err error) {
	const minWindowLog = 10
	if size > maxWindow {
		return windowTooLarge()
	}
	windowLog := bits.Len64(max(size, 1<<minWindowLog) - 1)
	if windowLog <= d.zstdWindowLog {
		return nil
	}
	if err := requireWindow(1 << windowLog); err != nil {
		return err
	}
	// Without concurrency the decoder has one window, starts no goroutine, and needs no closing.
	// Room for twice a small window saves moving it after every megabyte.
	const maxDoubledLog = 23
	d.zstd, err = zstd.NewReader(nil,
		zstd.WithDecoderConcurrency(1), zstd.WithDecoderMaxWindow(maxWindow), zstd.WithDecoderLowmem(windowLog > maxDoubledLog))
	if err != nil {
		return err
	}
	d.zstdWindowLog = windowLog
	// The library has no call for this, but keeps the window of a frame that it has decoded.
	// This one has the magic number, no flags, the window's size, and a raw block of one byte.
	frame := []byte{0x28, 0xb5, 0x2f, 0xfd, 0, byte(windowLog-minWindowLog) << 3, 1<<3 | 1, 0, 0, 0}
	if err := d.zstd.Reset(bytes.NewReader(frame)); err != nil {
		return err
	}
	_, err = d.zstd.WriteTo(io.Discard)
	return err
}

type zstdFrame struct {
	streamLimiter
	hasChecksum bool
}

// block measures a block, and with the last one the frame's checksum.
func (f *zstdFrame) block() (int, error) {
	const headerSize, checksumSize, typeRun = 3, 4, 1
	b, err := f.src.Peek(headerSize)
	if err != nil {
		return 0, err
	}
	header := int(b[0]) | int(b[1])<<8 | int(b[2])<<16
	last, kind, size := header&1 != 0, header>>1&3, header>>3
	if kind == typeRun {
		size = 1
	}
	if last {
		f.measure = nil
	}
	if last && f.hasChecksum {
		size += checksumSize
	}
	return headerSize + size, nil
}
