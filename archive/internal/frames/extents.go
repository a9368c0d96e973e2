package frames

import "iter"

// Extent is a range of a file that is not empty and has no hole. One may start where another ends.
type Extent struct{ Start, End int64 }

// Extents yields in order those of the file that end after position. It reads only the tables of frames, and none for a
// file without holes. An error comes last.
func (c *Content) Extents(position int64) iter.Seq2[Extent, error] {
	return func(yield func(Extent, error) bool) {
		offer := func(start, end int64) (more bool) {
			return start == end || end <= position || yield(Extent{start, end}, nil)
		}
		if !c.entry.Sparse {
			offer(0, c.entry.Size)
			return
		}
		for r, err := range c.rows(position) {
			if err != nil {
				yield(Extent{}, err)
				return
			}
			it := r.item()
			start := it.Position
			for _, hole := range it.Holes {
				if !offer(start, start+hole.Data) {
					return
				}
				start += hole.Data + hole.Length
			}
			if !offer(start, it.Position+it.Span()) {
				return
			}
		}
	}
}
