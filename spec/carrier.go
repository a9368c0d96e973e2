package spec

import (
	"bytes"
	"strings"
)

// checkCarrier follows section 14.2. The archive keeps all the rules of the sections before it.
func checkCarrier(all records, features uint64, entries []*framed) {
	if len(all.frames) == 0 {
		return
	}
	if first := all.frames[0]; first.offset != headerSize || len(first.head) > 128 || !hasMark(first.head) {
		return
	}
	require(features == 0, "K1", "a carrier requires a feature")
	require(len(entries) == 1, "K2", "a carrier has a second entry")
	e := entries[0]
	want := Metadata{Path: "archive.harc.age", Mode: 0o644, Length: e.Length, Stored: e.Stored, Checksum: e.Checksum}
	require(e.Metadata == want && len(e.Xattrs) == 0, "K2", "a carrier's entry has another path or other metadata")
	for i, r := range all.frames {
		size := readTable(r)[0].Length
		require(size == 256*kiB || i == len(all.frames)-1 && size >= 1 && size < 256*kiB, "K3", "a carrier's piece has the wrong size")
		require(bytes.HasPrefix(r.body, []byte{2, 0}), "K3", "a carrier's piece is not one raw block")
		checkCarrierTable(r.head)
	}
	checkCarrierTable(all.pages[0].head)
	require(strings.HasPrefix(string(e.Data), "age-encryption.org/"), "K6", "a carrier does not hold an age file")
}

func hasMark(table fields) bool {
	if table.varint() != 1 {
		return false
	}
	b := takeBlockHeader(&table, takeColumnSizes(&table)[0].size, withoutNumbers)
	return !b.matches && b.filter == 1 && b.base > 0x616700 && b.base <= 0x616700+100
}

func checkCarrierTable(table fields) {
	require(hasMark(table), "K5", "a carrier's table lacks the mark")
	table.varint()
	for i, column := range takeColumnSizes(&table) {
		for rest := column.size; rest > 0; {
			b := takeBlockHeader(&table, rest, withoutNumbers)
			rest -= uint64(b.size)
			require(b.filter == 0 || i == 0, "K4", "another column of a carrier has a filter")
			require(rest == 0 || b.size == 256*kiB, "K4", "a carrier's column has a short block")
			require(!b.matches && table.u8() == 0, "K4", "a carrier's column is not raw")
			table.bytes(uint64(b.size))
		}
	}
}
