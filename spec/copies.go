package spec

import "slices"

const featureCopies = 1 << 1

// source is an entry in a frame's list of sources.
type source struct {
	offset, windowSize uint64
	base               string // empty unless it is in another archive
	weight, checksum   uint64 // only with a base
}

// copied is one copy of a piece.
type copied struct{ own, length, source, start uint64 }

// window is what later frames need to know of a frame.
type window struct {
	data   []byte
	weight uint64
}

// takeSources takes the list that may stand before a frame's table. It follows section 6.1, as does the rest of this file.
func takeSources(r *record, features uint64) {
	if len(r.head) == 0 || r.head[0] != 0 {
		return
	}
	r.head.u8()
	if features&featureBases != 0 && len(r.head) > 0 && r.head[0] == 0 {
		r.head.u8()
		takeBaseSources(r)
	}
	count := r.head.varint()
	all := sum(count, uint64(len(r.sources)))
	require(all >= 1 && all <= 1024, "C1", "a list has no sources or too many")
	offset := r.offset
	for range count {
		distance := r.head.varint()
		require(distance >= 1, "C1", "the sources' offsets do not fall")
		require(distance <= offset-headerSize, "C1", "a source stands before the first record")
		offset -= distance
		r.sources = append(r.sources, source{offset: offset, windowSize: takeWindowSize(r)})
	}
	var total uint64
	for _, s := range r.sources {
		total += s.windowSize
	}
	require(total <= 64*miB, "C2", "the sources' windows are too large together")
}

func takeWindowSize(r *record) uint64 {
	size := r.head.varint()
	require(size >= 1 && size <= 16*miB, "C2", "a source's window is empty or too large")
	return size
}

func (t *table) takeCopies(it *item) {
	count := t.extras.varint()
	t.copies = sum(t.copies, count)
	require(count >= 1 && t.copies <= 65536, "C3", "a list has no copies, or a frame has too many")
	var own uint64
	for range count {
		c := copied{own: t.extras.varint(), length: t.extras.varint(), source: t.extras.varint()}
		own = sum(own, c.own)
		require(own <= it.Length, "C3", "the copies stand among more bytes than the piece has in the window")
		require(c.length >= 1, "C3", "a copy is empty")
		require(c.source < uint64(len(t.sources)), "C4", "a copy's source is not in the list")
		c.start = t.extras.delta(t.copyEnds[c.source] + c.own)
		t.copyEnds[c.source] = sum(c.start, c.length)
		require(t.copyEnds[c.source] <= t.sources[c.source].windowSize, "C4", "a copy reaches outside its source's window")
		it.copies, it.dataSize = append(it.copies, c), it.dataSize+c.length
	}
}

// resolveCopies returns the data of a frame's items, given their bytes in its window, and adds that window to the others.
func resolveCopies(r record, items []item, own [][]byte, windows map[uint64]window, features uint64, others *bases) (data [][]byte) {
	var size, dataSize, weight uint64
	for _, it := range items {
		size, dataSize = size+it.Length, dataSize+it.dataSize
	}
	require(dataSize <= 16*miB, "C5", "a frame has too much data with its copies")
	others.countCopies(r.sources, items)
	var allowed uint64
	if features&featureBases != 0 {
		allowed = 64 * miB
	}
	for _, s := range r.sources {
		weight += s.weight
		if s.base == "" {
			w, found := windows[s.offset]
			require(found, "C6", "a source is not a frame")
			require(uint64(len(w.data)) == s.windowSize, "C6", "a source's window has another size")
			weight += w.weight
		}
	}
	require(weight <= 64*(dataSize-size)+allowed, "C7", "the sources weigh too much for what is copied")
	var from [][]byte
	for _, s := range r.sources {
		if s.base == "" {
			from = append(from, windows[s.offset].data)
		} else {
			from = append(from, others.window(s))
		}
	}
	for i, it := range items {
		var whole []byte
		rest := own[i]
		for _, c := range it.copies {
			whole = append(append(whole, rest[:c.own]...), from[c.source][c.start:][:c.length]...)
			rest = rest[c.own:]
		}
		data = append(data, append(whole, rest...))
	}
	windows[r.offset] = windowOf(r, own)
	return data
}

// windowOf takes a frame without its list of sources, and its items' bytes in the window.
func windowOf(r record, own [][]byte) window {
	data := slices.Concat(own...)
	return window{data, r.end - r.offset + columnsSize(r.head) + uint64(len(data))}
}

func columnsSize(table fields) uint64 {
	table.varint()
	size, _ := totals(takeColumnSizes(&table))
	return size
}
