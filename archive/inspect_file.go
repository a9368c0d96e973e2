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
	"github.com/harc-format/harc/archive/source"
	"github.com/harc-format/harc/codec"
	"github.com/harc-format/harc/codec/huffman"
	"github.com/harc-format/harc/format"
)

// FileLayout says how one entry is stored.
type FileLayout struct {
	Header Header
	Blocks []Block
	Copied int64 // the bytes that are in no block of its own, because it copies them from earlier frames
}

// Block is one block of a file's data, with the code lengths that are stored for it.
type Block struct {
	Frame  int64 // the offset of its frame
	Offset int64 // its own
	codec.BlockInfo
}

// ReadStream returns the symbols of the block's stream with this index in Streams. It reads them from the archive src.
func (b *Block) ReadStream(src io.ReaderAt, index int) ([]byte, error) {
	if index < 0 || index >= len(b.Streams) {
		return nil, fmt.Errorf("%w: the block has no stream %d", fs.ErrInvalid, index)
	}
	// The streams and then the extra bits end the block.
	offset := b.Offset + int64(b.Stored-b.ExtraBits)
	for _, stream := range b.Streams[index:] {
		offset -= int64(stream.Size)
	}
	stored, symbols := make([]byte, b.Streams[index].Size), make([]byte, b.Streams[index].Symbols)
	if err := records.ReadFull(src, stored, offset); err != nil {
		return nil, err
	}
	if _, err := new(huffman.Decoder).Decode(symbols, stored); err != nil {
		return nil, fmt.Errorf("%w: %w", ErrDamaged, err)
	}
	return symbols, nil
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
	if src := source.New(ctx, r); src.Seekable() {
		err = finder.searchFile(src)
	} else {
		err = records.Walk(src, finder.visit)
	}
	if err != nil {
		return nil, err
	}
	if finder.entry == nil {
		return nil, &fs.PathError{Op: "inspect", Path: path, Err: fs.ErrNotExist}
	}
	return &FileLayout{Header: HeaderOf(finder.entry), Blocks: finder.blocks, Copied: finder.copied}, nil
}

// A blockFinder collects the blocks of one entry from the frames that it visits.
type blockFinder struct {
	path   string
	order  index.Checker
	items  []format.Item
	entry  *format.Item
	blocks []Block
	copied int64
}

func (f *blockFinder) searchFile(src *source.Source) error {
	x, err := index.Open(src)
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
	frames := records.NewReaderOf(src, x.Features)
	for frames.Jump(entry.Frame); frames.Offset() <= entry.LastFrame(); {
		r, err := frames.Next(nil)
		if err := cmp.Or(err, r.Err); err != nil {
			return err
		}
		if err := f.visit(&r); err != nil {
			return err
		}
	}
	if f.entry == nil {
		return format.Errorf("I2", entry.Frame, "%s: it is not where the index puts it", entry.Path)
	}
	return nil
}

func (f *blockFinder) visit(r *records.Record) error {
	err := f.order.Follow(r.Record)
	if err != nil || r.Kind != format.KindFrame {
		return err
	}
	if f.items, _, err = frame.DecodeHead(f.items[:0], r.Record, r.Head, r.Features); err != nil {
		return err
	}
	body := r.Body
	for i := range f.items {
		if it := &f.items[i]; it.Path == f.path {
			return f.addPiece(it, body, r.End()-int64(len(body)), r.Features)
		}
		body = body[f.items[i].Stored:]
	}
	return nil
}

// addPiece takes an item whose blocks start body, at offset.
func (f *blockFinder) addPiece(it *format.Item, body []byte, offset int64, features format.Features) error {
	if err := frame.CheckSuccessor(f.entry, it); err != nil {
		return err
	}
	f.copied += it.DataSize() - it.Size
	if f.entry == nil {
		f.entry = new(it.Indexed())
	} else {
		f.entry.Extend(it)
	}
	for block, err := range frame.Describe(body, it, features) {
		if err != nil {
			return err
		}
		if len(f.blocks) == maxInspectedBlocks {
			return fmt.Errorf("%s: %w: at most %d blocks of a file can be listed", it.Path, ErrLimit, maxInspectedBlocks)
		}
		f.blocks = append(f.blocks, Block{Frame: it.Frame, Offset: offset, BlockInfo: block})
		offset += int64(block.Stored)
	}
	return nil
}
