package parity

import (
	"cmp"
	"io"
	"slices"
	"sort"

	"github.com/harc-format/harc/archive/internal/records"
	"github.com/harc-format/harc/archive/internal/spool"
	"github.com/harc-format/harc/archive/source"
)

// An overlay is the view of a damaged archive that a repair works on. It has the bytes moved back to their offsets, and
// patches laid over them. What the source does not have reads as zeros.
type overlay struct {
	src     *source.Source
	size    int64
	moves   moves
	patches []patch // from the last to the first, without overlaps
	pending []patch // not yet visible
	store   spool.Spool
}

type patch struct {
	Range
	stored int64 // where its bytes are in the store
}

func (r Range) end() int64 { return r.Offset + r.Size }

// reset drops all patches, and gives the view another size and other moves.
func (o *overlay) reset(size int64, moved moves) {
	o.size, o.moves, o.patches, o.pending = size, moved, nil, nil
	o.store.Reset()
}

// isChanged reports whether the view may differ from its source.
func (o *overlay) isChanged() bool {
	return o.size != o.src.Size() || len(o.moves) > 0 || len(o.patches) > 0
}

func (o *overlay) ReadAt(p []byte, offset int64) (int, error) {
	want := len(p)
	p = p[:max(0, min(int64(want), o.size-offset))]
	for done := 0; done < len(p); {
		at := offset + int64(done)
		stretch := p[done:][:min(int64(len(p)-done), o.moves.nextAfter(at)-at)]
		if err := o.readSource(stretch, at-o.moves.shiftAt(at)); err != nil {
			return 0, err
		}
		done += len(stretch)
	}

	end := offset + int64(len(p))
	first := sort.Search(len(o.patches), func(i int) bool { return o.patches[i].Offset < end })
	for _, patch := range o.patches[first:] {
		from, to := max(patch.Offset, offset), min(patch.end(), end)
		if from >= to {
			break
		}
		if err := records.ReadFull(&o.store, p[from-offset:to-offset], patch.stored+from-patch.Offset); err != nil {
			return 0, err
		}
	}
	if len(p) < want {
		return len(p), io.EOF
	}
	return len(p), nil
}

// readSource fills p from a position in the source, which may lie outside it.
func (o *overlay) readSource(p []byte, position int64) error {
	from := min(max(-position, 0), int64(len(p)))
	to := max(from, min(int64(len(p)), o.src.Size()-position))
	clear(p[:from])
	clear(p[to:])
	return records.ReadFull(o.src, p[from:to], position+from)
}

// addPatch prepares to show good at offset, and returns the range from the first to the
// last byte that this changes.
func (o *overlay) addPatch(good []byte, offset int64) (Range, error) {
	shown := make([]byte, len(good))
	if err := records.ReadFull(o, shown, offset); err != nil {
		return Range{}, err
	}
	from, to := 0, len(good)
	for from < to && good[from] == shown[from] {
		from++
	}
	for from < to && good[to-1] == shown[to-1] {
		to--
	}
	changed := Range{offset + int64(from), int64(to - from)}
	if from == to {
		return changed, nil
	}
	o.pending = append(o.pending, patch{changed, o.store.Size()})
	_, err := o.store.Write(good[from:to])
	return changed, err
}

// commit shows the pending patches, all of which must lie before those already shown.
// It reports whether there were any.
func (o *overlay) commit() bool {
	slices.SortFunc(o.pending, func(a, b patch) int { return cmp.Compare(b.Offset, a.Offset) })
	o.patches = append(o.patches, o.pending...)
	changed := len(o.pending) > 0
	o.pending = o.pending[:0]
	return changed
}

func (o *overlay) Close() error { return o.store.Close() }

// merge sorts ranges, and returns them with those that touch joined.
func merge(ranges []Range) []Range {
	slices.SortFunc(ranges, func(a, b Range) int { return cmp.Compare(a.Offset, b.Offset) })
	var merged []Range
	for _, r := range ranges {
		if n := len(merged) - 1; n >= 0 && r.Offset <= merged[n].end() {
			merged[n].Size = max(merged[n].Size, r.end()-merged[n].Offset)
		} else {
			merged = append(merged, r)
		}
	}
	return merged
}
