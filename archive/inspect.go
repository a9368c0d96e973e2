package archive

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"io/fs"

	"github.com/harc-format/harc/archive/internal/frame"
	"github.com/harc-format/harc/archive/internal/index"
	"github.com/harc-format/harc/archive/internal/records"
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
	DataSize     int64 // when decoded
}

// FileLayout says how one entry is stored.
type FileLayout struct {
	Header Header
	Blocks []Block
}

// Block is one block of a file's data, with the code lengths that are stored for it.
type Block struct {
	Frame  int64 // the offset of its frame
	Offset int64 // its own
	codec.BlockInfo
}

// Inspect reads all of the archive r, which may be a pipe, and accounts for its bytes.
// It checks the records' checksums, but decodes no file.
func Inspect(ctx context.Context, r io.Reader) (*Layout, error) {
	l := &Layout{Framing: format.HeaderSize}
	var checker index.Checker
	var items []format.Item
	err := records.Walk(ctx, r, func(record format.Record, head, body []byte) (err error) {
		if record.Kind == format.KindFrame {
			if items, err = frame.DecodeTable(items[:0], record, head); err != nil {
				return err
			}
			return l.addFrame(record, items, body)
		}
		if _, err := checker.Record(record, head); err != nil {
			return err
		}
		return l.addRecord(record, head)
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

func (l *Layout) addFrame(r format.Record, items []format.Item, body []byte) error {
	l.Frames = append(l.Frames, FrameLayout{r.Offset, int64(r.Size()), len(items), int64(frame.WindowSize(items))})
	l.Framing += format.RecordHeaderSize
	l.Metadata += int64(r.HeadSize)
	for i := range items {
		for block, err := range codec.Describe(body[:items[i].Stored], int(items[i].Size)) {
			if err != nil {
				return frame.BlockError(&items[i], err)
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
	l.Blocks++
	l.CodeLengths += int64(lengths)
	l.Payload += int64(payload)
	l.BlockHeaders += int64(block.Stored - lengths - payload)
}

// maxInspectedBlocks bounds the memory of a [FileLayout].
const maxInspectedBlocks = 1 << 18

// InspectFile returns the blocks of the entry with this path in the archive r. If r can
// seek, only that entry's frames are read, and a hard link stands for its target.
// If there is no such entry, the error matches [fs.ErrNotExist]. A file of more than
// 262,144 blocks, which hold 64 GiB as a [Writer] fills them, is [ErrLimit].
func InspectFile(ctx context.Context, r io.Reader, path string) (*FileLayout, error) {
	finder := blockFinder{path: path}
	var err error
	if file := records.Seekable(r); file != nil {
		err = finder.searchFile(ctx, records.File{SectionReader: file})
	} else {
		err = records.Walk(ctx, r, finder.visit)
	}
	if err != nil {
		return nil, err
	}
	if finder.entry == nil {
		return nil, &fs.PathError{Op: "inspect", Path: path, Err: fs.ErrNotExist}
	}
	return &FileLayout{Header: headerOf(finder.entry), Blocks: finder.blocks}, nil
}

// A blockFinder collects the blocks of one entry from the frames that it visits.
type blockFinder struct {
	path   string
	items  []format.Item
	entry  *format.Item
	blocks []Block
}

func (f *blockFinder) searchFile(ctx context.Context, file records.File) error {
	x, err := index.Open(file)
	if err != nil {
		return err
	}
	entry, err := x.Lookup(f.path)
	if entry == nil {
		return err
	}
	if entry, err = x.Resolve(entry); err != nil {
		return err
	}
	f.path = entry.Path
	var head, body []byte
	for offset := entry.Frame; offset <= entry.LastFrame(); {
		r, err := file.NextRecord(offset)
		if err != nil {
			return err
		}
		if head, err = file.Head(head, r); err != nil {
			return err
		}
		if body, err = file.Body(body, r); err != nil {
			return err
		}
		if err := cmp.Or(f.visit(r, head, body), ctx.Err()); err != nil {
			return err
		}
		offset = r.End()
	}
	if f.entry == nil {
		return format.Errorf("I2", entry.Frame, "%s: it is not where the index puts it", entry.Path)
	}
	return nil
}

func (f *blockFinder) visit(r format.Record, head, body []byte) (err error) {
	if r.Kind != format.KindFrame {
		return nil
	}
	if f.items, err = frame.DecodeTable(f.items[:0], r, head); err != nil {
		return err
	}
	for i := range f.items {
		if it := &f.items[i]; it.Path == f.path {
			return f.addPiece(it, body, r.End()-int64(len(body)))
		}
		body = body[f.items[i].Stored:]
	}
	return nil
}

// addPiece takes an item whose blocks start body, at offset.
func (f *blockFinder) addPiece(it *format.Item, body []byte, offset int64) error {
	switch {
	case f.entry == nil && !it.Continued:
		f.entry = new(it.Indexed())
	case f.entry != nil && it.Continued && it.Position == f.entry.Size:
		f.entry.Extend(it)
	default:
		return format.Errorf("F4", it.Frame, "%s: its pieces do not follow each other", it.Path)
	}
	for block, err := range codec.Describe(body[:it.Stored], int(it.Size)) {
		if err != nil {
			return frame.BlockError(it, err)
		}
		if len(f.blocks) == maxInspectedBlocks {
			return fmt.Errorf("%s: %w: at most %d blocks of a file can be listed", it.Path, ErrLimit, maxInspectedBlocks)
		}
		f.blocks = append(f.blocks, Block{Frame: it.Frame, Offset: offset, BlockInfo: block})
		offset += int64(block.Stored)
	}
	return nil
}
