package lz

func newFinder(int) finder { return &probeFinder{} }

// probeFinder takes the first match that a single hash probe finds.
type probeFinder struct {
	window []byte
	table  []uint32
	bits   uint
}

func (f *probeFinder) reset(window []byte) {
	f.window, f.bits = window, tableBits(window, 16)
	f.table = cleared(f.table, 1<<f.bits)
}

func (f *probeFinder) parse(dst []sequence, start, end int) []sequence {
	window := f.window
	anchor := start
	for at, limit := start, min(end-4, len(window)-readMargin); at < limit; {
		v := load64(window, at)
		slot := &f.table[hash(v, 6)>>(64-f.bits)]
		from := int(*slot)
		*slot = uint32(at)
		if from >= at || load32(window, from) != uint32(v) {
			at += 1 + (at-anchor)>>7
			continue
		}
		back := backLength(window, at, at-from, anchor)
		length := matchLength(window, from, at, end)
		dst = append(dst, sequence{uint32(at - back - anchor), uint32(back + length), uint32(at - from)})
		at += length
		anchor = at
	}
	return dst
}
