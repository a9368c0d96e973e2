package archive

import (
	"context"
	"io"

	"github.com/harc-format/harc/archive/internal/frame"
	"github.com/harc-format/harc/archive/internal/index"
	"github.com/harc-format/harc/archive/internal/records"
	"github.com/harc-format/harc/archive/source"
	"github.com/harc-format/harc/codec"
	"github.com/harc-format/harc/format"
)

// Layout says where the bytes of an archive go.
type Layout struct {
	Entries     int64
	ContentSize int64 // the sum of the files' lengths
	Frames      []FrameLayout
	Blocks      int64 // of file data
	IndexPages  int64

	// Dedup says that the archive may have copies: ranges of files that are stored only once, in an earlier frame.
	Dedup          bool
	Copies, Copied int64 // their number, and the sum of their lengths

	// Numbers says that the archive may have blocks of numbers. Each block of their planes counts among the Blocks.
	Numbers                    bool
	NumbersSize, NumbersStored int64 // the bytes of data that they hold, and those that they take

	// Size is that of the archive. The other fields add up to it.
	Size         int64
	Framing      int64 // the header, the trailer and the record headers of the frames
	Metadata     int64 // the frames' tables: names, attributes, sizes and checksums
	BlockHeaders int64 // what precedes each block and stream, lane sizes included
	CodeLengths  int64 // of the files' Huffman codes
	Payload      int64 // coded symbols, raw bytes and the extra bits of offsets
	Index        int64 // its pages and the page list
	Parity       int64
}

// FrameLayout describes one frame.
type FrameLayout struct {
	Offset, Size int64 // of its record
	Items        int   // the entries that start or go on in it
	DataSize     int64 // when decoded, with what it copies
}

// Inspect reads all of the archive r, which may be a pipe, and accounts for its bytes.
// It checks the records' checksums, but decodes no file.
func Inspect(ctx context.Context, r io.Reader) (*Layout, error) {
	l := &Layout{Framing: format.HeaderSize}
	var checker index.Checker
	var items []format.Item
	err := records.Walk(source.New(ctx, r), func(record *records.Record) error {
		l.Dedup = record.Features&format.FeatureCopies != 0
		l.Numbers = record.Features&format.FeatureNumbers != 0
		_, err := checker.Record(record)
		if err != nil {
			return err
		}
		if record.Kind != format.KindFrame {
			return l.addRecord(record.Record, record.Head)
		}
		var head frame.Head
		if items, head, err = frame.DecodeHead(items[:0], record.Record, record.Head, record.Features); err != nil {
			return err
		}
		return l.addFrame(record.Record, head, items, record.Body)
	})
	if err != nil {
		return nil, err
	}
	return l, nil
}

func (l *Layout) addRecord(r format.Record, head []byte) error {
	switch size := int64(r.Size()); r.Kind {
	case format.KindParity:
		l.Parity += size
	case format.KindPage:
		l.IndexPages++
		l.Index += size
	case format.KindPageList:
		l.Index += size
	default:
		trailer, err := format.ParseTrailer(head, r.Offset)
		l.Entries, l.ContentSize, l.Size = trailer.Entries, trailer.Size, r.End()
		l.Framing += size
		return err
	}
	return nil
}

func (l *Layout) addFrame(r format.Record, head frame.Head, items []format.Item, body []byte) error {
	l.Frames = append(l.Frames, FrameLayout{r.Offset, int64(r.Size()), len(items), int64(frame.WindowSize(items)) + head.Copied})
	l.Copied += head.Copied
	l.Framing += format.RecordHeaderSize
	l.Metadata += int64(r.HeadSize)
	for i := range items {
		l.Copies += int64(len(items[i].Copies))
		for block, err := range frame.Describe(body, &items[i], head.Features) {
			if err != nil {
				return err
			}
			l.addBlock(block)
		}
		body = body[items[i].Stored:]
	}
	return nil
}

func (l *Layout) addBlock(block codec.BlockInfo) {
	lengths, payload := 0, block.ExtraBits
	for i := range block.Streams {
		lengths += block.Streams[i].LengthsSize
		payload += block.Streams[i].PayloadSize
	}
	if block.Shape != nil {
		l.NumbersSize += int64(block.Size)
		l.NumbersStored += int64(block.Stored)
	}
	l.Blocks++
	l.CodeLengths += int64(lengths)
	l.Payload += int64(payload)
	l.BlockHeaders += int64(block.Stored - lengths - payload)
}
