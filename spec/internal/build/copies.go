package build

import "slices"

// FeatureCopies is the bit in the header that allows copies.
const FeatureCopies = 1 << 1

// Source is an entry in a frame's list of sources.
type Source struct{ Offset, WindowSize uint64 }

// Copy is a copy, with its start counted from that of its source's window.
type Copy struct{ Own, Length, Source, Start uint64 }

// earlierFrame is one that a later frame can name as a source.
type earlierFrame struct {
	offset uint64
	window []byte
}

// listSources returns what stands before the table of the next frame. The sources are given by their numbers, from 0.
func (a *Archive) listSources(bases []Base, numbers []int) []byte {
	if bases == nil && numbers == nil {
		return nil
	}
	var sources []Source
	for _, n := range numbers {
		sources = append(sources, Source{a.frames[n].offset, uint64(len(a.frames[n].window))})
	}
	if a.OnSources != nil {
		sources = a.OnSources(sources)
	}
	list, previous := slices.Concat(Varints(0), listBases(bases), Varints(uint64(len(sources)))), uint64(len(a.Bytes))
	for _, s := range sources {
		list, previous = append(list, Varints(previous-s.Offset, s.WindowSize)...), s.Offset
	}
	return list
}

// withCopies returns the item's data. It passes over what an invalid copy asks for and is not there.
func withCopies(it *Item, windows [][]byte) (data []byte) {
	rest := it.Data
	for _, c := range it.Copies {
		own := min(c.Own, uint64(len(rest)))
		data, rest = append(data, rest[:own]...), rest[own:]
		if c.Source < uint64(len(windows)) {
			window := windows[c.Source]
			window = window[min(c.Start, uint64(len(window))):]
			data = append(data, window[:min(c.Length, uint64(len(window)))]...)
		}
	}
	return append(data, rest...)
}

func (t *Table) putCopies(it Item) {
	t.put(Extras, Varints(uint64(len(it.Copies))))
	for _, c := range it.Copies {
		t.put(Extras, appendDelta(Varints(c.Own, c.Length, c.Source), c.Start, t.copyEnds[c.Source]+c.Own))
		t.copyEnds[c.Source] = c.Start + c.Length
	}
}
