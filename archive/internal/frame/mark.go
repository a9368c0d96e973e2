package frame

import (
	"encoding/binary"

	"github.com/harc-format/harc/format"
)

// A carrier (FORMAT.md section 14.2) is marked by a filter on the first column of every table, which changes nothing in a
// column of one byte. No encoder of ordinary archives does that.
const (
	// MarkBlock is the first byte of the marked column: it is the last block of its piece, and has the x86 filter.
	MarkBlock = 1<<1 | 1<<2
	// MarkBase plus the percentage of parity is the filter's base.
	MarkBase   = 0x616700
	maxPercent = 100
)

// CarrierMark returns the percentage of parity in the head of a carrier's frame or page, and 0 for any other head.
func CarrierMark(head []byte) int {
	table, stored, err := format.ParseTable(head, 0)
	if err != nil || table.Items != 1 || len(stored) == 0 || stored[0] != MarkBlock {
		return 0
	}
	if base, _ := binary.Uvarint(stored[1:]); base > MarkBase && base <= MarkBase+maxPercent {
		return int(base - MarkBase)
	}
	return 0
}
