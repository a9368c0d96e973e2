package filter

import "bytes"

const scanSize = 4 << 10

// callList has room for every index of a chunk of scanSize bytes, and for the kernel's stores that run over.
type callList [scanSize + 4]uint16

// scan returns the indexes at which chunk has the opcode of an x86 call.
// Listing them before any is handled saves a mispredicted branch for each.
func (l *callList) scan(chunk []byte) []uint16 {
	done, count := scanBulk(l, chunk)
	return scanPortable(l[:count], chunk, done)
}

// scanPortable appends the indexes from the given one on. It is the twin of scanAVX2.
func scanPortable(dst []uint16, chunk []byte, from int) []uint16 {
	for {
		i := bytes.IndexByte(chunk[from:], x86Call)
		if i < 0 {
			return dst
		}
		dst = append(dst, uint16(from+i))
		from += i + 1
	}
}
