//go:build (!amd64 && !arm64) || purego

package huffman

type decodeScratch struct{ table decodeTable }

func (c *sortedCode) read(src []byte) (int, error) { return c.readPortable(src) }

func (d *Decoder) decodeLanes(dst, src []byte, positions []uint32) {
	d.buildTable(MaxCodeLength).decodePortable(dst, src, positions)
}

func (a *alphabet) sort() { a.sortPortable() }

func (t *encodeTable) encode(dst, src []byte, positions []uint32) {
	t.encodePortable(dst, src, positions)
}
