// Package tar reads tar archives as GNU tar does, and writes pax archives.
//
// The standard library's package will not do: it hides the places of holes, cannot
// write them, and links the C library into a program by way of os/user.
package tar

import (
	"bytes"
	"encoding/binary"
	"math/bits"
	"strconv"
)

// BlockSize is the unit of a tar archive, and the size of a header.
const BlockSize = 512

type block [BlockSize]byte

// field is a part of a header.
type field struct{ offset, size int }

var (
	fieldName     = field{0, 100}
	fieldMode     = field{100, 8}
	fieldUID      = field{108, 8}
	fieldGID      = field{116, 8}
	fieldSize     = field{124, 12}
	fieldModTime  = field{136, 12}
	fieldChecksum = field{148, 8}
	fieldTarget   = field{157, 100}
	fieldMagic    = field{257, 8} // with the version
	fieldUser     = field{265, 32}
	fieldGroup    = field{297, 32}
	fieldDevMajor = field{329, 8}
	fieldDevMinor = field{337, 8}
	fieldPrefix   = field{345, 155} // not in GNU headers
	fieldRealSize = field{483, 12}  // only in GNU headers
)

const (
	typeOffset = 156
	magic      = "ustar" // POSIX ends it with a zero byte, and GNU with spaces
	posixMagic = magic + "\x0000"
)

// The type flags.
const (
	typeFile        = '0'
	typeHardLink    = '1'
	typeSymlink     = '2'
	typeCharDevice  = '3'
	typeBlockDevice = '4'
	typeDir         = '5'
	typeFIFO        = '6'
	typePax         = 'x'
	typeSolarisPax  = 'X'
	typeGlobalPax   = 'g'
	typeDumpDir     = 'D' // a directory with a listing for incremental backups
	typeLongTarget  = 'K'
	typeLongName    = 'L'
	typeContinued   = 'M' // the rest of a file from another volume
	typeSparse      = 'S'
	typeVolumeLabel = 'V'
)

func (b *block) bytes(f field) []byte { return b[f.offset:][:f.size] }

func (b *block) text(f field) string { return untilZero(b.bytes(f)) }

func untilZero(b []byte) string {
	b, _, _ = bytes.Cut(b, []byte{0})
	return string(b)
}

func (b *block) isZero() bool { return *b == block{} }

// isHeader reports whether the checksum matches. Some old writers added up signed bytes.
func (b *block) isHeader() bool {
	stated, ok := b.number(fieldChecksum)
	unsigned, signed := b.checksums()
	return ok && (stated == unsigned || stated == signed)
}

func (b *block) checksums() (unsigned, signed int64) {
	blanked := *b
	copy(blanked.bytes(fieldChecksum), "        ")
	// Eight bytes are added at a time, into four sums of 16 bits.
	const evenBytes, topBits = 0x00ff00ff00ff00ff, 0x8080808080808080
	var sums uint64
	negative := 0
	for at := 0; at < BlockSize; at += 8 {
		word := binary.LittleEndian.Uint64(blanked[at:])
		sums += word&evenBytes + word>>8&evenBytes
		negative += bits.OnesCount64(word & topBits)
	}
	unsigned = int64(sums&0xffff + sums>>16&0xffff + sums>>32&0xffff + sums>>48)
	return unsigned, unsigned - 256*int64(negative)
}

// number parses octal digits or, after a set top bit, big-endian two's complement.
func (b *block) number(f field) (int64, bool) {
	digits := b.bytes(f)
	if digits[0]&0x80 != 0 {
		n := int64(int8(digits[0]<<1) >> 1)
		for _, c := range digits[1:] {
			if n<<8>>8 != n {
				return 0, false
			}
			n = n<<8 | int64(c)
		}
		return n, true
	}
	digits = bytes.TrimLeft(digits, " \x00")
	if end := bytes.IndexAny(digits, " \x00"); end >= 0 {
		digits = digits[:end]
	}
	if len(digits) == 0 {
		return 0, true
	}
	n, err := strconv.ParseUint(string(digits), 8, 63)
	return int64(n), err == nil
}

// setNumber stores n, and reports whether it fitted as octal digits. If not, it is in
// the binary form, which only some readers know.
func (b *block) setNumber(f field, n int64) bool {
	digits := b.bytes(f)
	if last := f.size - 1; n >= 0 && n>>(3*last) == 0 {
		for i := last - 1; i >= 0; i, n = i-1, n>>3 {
			digits[i] = '0' + byte(n&7)
		}
		return true
	}
	for i := f.size - 1; i >= 0; i, n = i-1, n>>8 {
		digits[i] = byte(n)
	}
	digits[0] |= 0x80
	return false
}

// padding returns the number of bytes from size up to a whole block.
func padding(size int64) int64 { return -size & (BlockSize - 1) }
