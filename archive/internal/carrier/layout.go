// Package carrier reads, writes and checks the archive that gives parity to an age file (FORMAT.md section 14.2).
//
// A carrier is a valid archive of one file, its cargo. Its layout is so regular that the place of any byte of the cargo can
// be computed from the index. The front of a frame is what precedes its cargo: the record header, the head and two bytes.
package carrier

import (
	"encoding/binary"
	"slices"
	"sync"

	"github.com/harc-format/harc/archive/internal/frame"
	"github.com/harc-format/harc/codec"
	"github.com/harc-format/harc/format"
)

const (
	cargoPath = "archive.harc.age"
	// pieceSize is the cargo in every frame but the last.
	pieceSize = codec.MaxBlockSize
	// blockStart precedes the cargo in a frame's body: the last block of its piece, without matches, as a raw stream.
	blockStart = "\x02\x00"

	// CargoMagic starts every age file. Its version follows.
	CargoMagic = "age-encryption.org/"

	// maxFrameHead is more than the head of any frame of a carrier.
	maxFrameHead = 128
)

// pieceAt returns the item of the frame that has size bytes of cargo from a position on.
func pieceAt(position, size int64, last bool) format.Item {
	it := format.Item{
		Path: cargoPath, Continued: position > 0, Unfinished: !last,
		Position: position, Size: size, Stored: int64(len(blockStart)) + size,
	}
	if position == 0 {
		it.Mode = 0o644
	}
	return it
}

// encodeHead returns the marked table of one item. Nothing in it is compressed, so its size can be foreseen.
func encodeHead(kind format.Kind, it format.Item, percent int) []byte {
	columns, table := format.AppendColumns(nil, kind, []format.Item{it})
	stored := binary.AppendUvarint([]byte{frame.MarkBlock}, uint64(frame.MarkBase+percent))
	stored = append(stored, 0, columns[0])
	table.Columns[0].Stored, columns = len(stored), columns[1:]
	for i := 1; i < len(table.Columns); i++ {
		column, start := &table.Columns[i], len(stored)
		stored, columns = appendRaw(stored, columns[:column.Size]), columns[column.Size:]
		column.Stored = len(stored) - start
	}
	return append(table.Append(nil), stored...)
}

// appendRaw appends a piece as raw blocks.
func appendRaw(dst, piece []byte) []byte {
	for block := range slices.Chunk(piece, codec.MaxBlockSize) {
		if piece = piece[len(block):]; len(piece) > 0 {
			dst = append(binary.AppendUvarint(append(dst, 0), uint64(len(block))), 0)
		} else {
			dst = append(dst, blockStart...)
		}
		dst = append(dst, block...)
	}
	return dst
}

// frontSize returns the number of bytes that precede the cargo in the frame of an item.
func frontSize(it format.Item) int64 {
	return int64(format.RecordHeaderSize + len(encodeHead(format.KindFrame, it, 1)) + len(blockStart))
}

// continuedFront is the front of a full frame in the middle of the cargo, less the varint that is its position.
var continuedFront = sync.OnceValue(func() int64 {
	return frontSize(pieceAt(pieceSize, pieceSize, false)) - int64(len(binary.AppendUvarint(nil, pieceSize)))
})

// framesSize returns the size of the frames that hold the cargo before a position, without any parity between them.
func framesSize(position int64) int64 {
	frames := position / pieceSize
	if frames == 0 {
		return 0
	}
	size := position + firstFront() + (frames-1)*(continuedFront()+1)
	// A position takes another byte at each power of 128.
	for shift := 7; shift < 63; shift += 7 {
		size += max(0, frames-max(1, 1<<shift/int64(pieceSize)))
	}
	return size
}

var firstFront = sync.OnceValue(func() int64 { return frontSize(pieceAt(0, pieceSize, false)) })
