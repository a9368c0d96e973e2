// Package codec turns the pieces of a window into blocks and back, as section 8 of FORMAT.md describes.
//
// A window is the bytes of one or more files, one after the other; each file's share is a piece. Matches reach across
// pieces, while Huffman code lengths never do. The package does no I/O and starts no goroutines: run one [Encoder] or
// [Decoder] on each core.
package codec

import (
	"errors"
	"fmt"

	"github.com/harc-format/harc/codec/huffman"
	"github.com/harc-format/harc/codec/internal/cpu"
	"github.com/harc-format/harc/codec/internal/lz"
)

// Limits of the format.
const (
	MaxBlockSize  = huffman.MaxStreamSize
	MaxWindowSize = lz.MaxWindowSize
)

// Levels trade speed for size under the method [LZ].
const (
	MinLevel     = 1
	DefaultLevel = 3
	MaxLevel     = 9
)

// Method is a way to code blocks. It guides only the encoder: a decoder reads them all.
type Method uint8

// The methods. Each stores raw what it cannot make smaller.
const (
	LZ      Method = iota // matches, then Huffman coding
	Huffman               // Huffman coding alone
	English               // the built-in English code lengths, in one pass
	Store                 // no compression
)

// String returns the method's name on the command line.
func (m Method) String() string {
	if m > Store {
		return fmt.Sprintf("Method(%d)", m)
	}
	return [...]string{LZ: "lz", Huffman: "huffman", English: "english", Store: "store"}[m]
}

// Piece is one file's share of a window.
type Piece struct {
	Size   int // bytes in the window
	Stored int // bytes when encoded
	// Position is where the piece starts in its file. Only the encoder uses it, so that equal executables
	// are filtered alike wherever they stand in the window.
	Position int64
}

// ErrCorrupt is the class of every error that decoding returns.
var ErrCorrupt = errors.New("corrupt block")

// PieceError says which piece could not be decoded, and why. It matches [ErrCorrupt].
//
// Its cause has a method Rule() string, which returns the id of the rule of FORMAT.md that is broken, such as "B7".
// [errors.As] finds it. The rule is the same for every tier of kernels.
type PieceError struct {
	Index int // in the list of pieces
	Err   error
}

func (e *PieceError) Error() string { return fmt.Sprintf("piece %d: %v", e.Index, e.Err) }

// Unwrap returns the cause.
func (e *PieceError) Unwrap() error { return e.Err }

// Is reports whether target is [ErrCorrupt].
func (e *PieceError) Is(target error) bool { return target == ErrCorrupt }

// Kernel names the tier of kernels in use: "avx512", "avx2", "neon" or "portable". The environment variable HARC_KERNEL forces
// one. If it names a tier that is unknown or cannot run here, the best one is used and the error says so.
func Kernel() (string, error) { return cpu.Active.String(), cpu.Err() }
