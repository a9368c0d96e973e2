package spec

import (
	"math"
	"slices"
	"strings"

	"github.com/cespare/xxhash/v2"
)

// framed is an entry with the places at which the frames hold it.
type framed struct {
	Entry
	frame         uint64      // where it starts
	continuations []seekPoint // all its continued pieces
}

// readFrames follows section 6.
func readFrames(frames []record, features uint64, others *bases) []*framed {
	var entries []*framed
	var open *framed // the file that the previous frame left unfinished
	windows := map[uint64]window{}
	for _, r := range frames {
		if features&featureCopies != 0 {
			takeSources(&r, features)
		}
		items := readTable(r)
		require(items[0].continued == (open != nil), "F3", "continued and unfinished do not pair up")
		for i, data := range resolveCopies(r, items, decodeBody(r.body, items, features), windows, features, others) {
			it, e := items[i], open
			if it.continued {
				require(it.Path == e.Path, "F4", "a continued item has another path")
				require(it.position == e.Length, "F4", "a continued item has the wrong position")
				e.continuations = append(e.continuations, seekPoint{r.offset, it.position})
			} else {
				e = &framed{Entry: Entry{Metadata: it.Metadata, Xattrs: it.xattrs}, frame: r.offset}
				e.Length, e.Stored = 0, 0
				entries = append(entries, e)
			}
			if it.Type == File {
				e.addPiece(it, data)
			}
			open = nil
			if it.unfinished {
				open = e
			}
		}
	}
	require(open == nil, "F3", "the last frame ends with an unfinished file")
	checkTree(entries)
	return entries
}

func (t *table) takeFrameExtras(it *item) {
	extras := &t.extras
	if it.continued {
		it.position = extras.varint()
		require(it.position != 0, "F5", "a continued piece has position 0")
	}
	it.dataSize = it.Length
	if it.hasCopies {
		t.takeCopies(it)
	}
	it.span = it.dataSize
	if it.Sparse {
		takeHoles(extras, it)
	}
	require(!it.unfinished || it.span != 0, "F5", "an unfinished piece is empty")
	require(sum(it.position, it.span) <= math.MaxInt64, "F7", "a file is too long")
	if it.hasXattrs {
		it.xattrs = takeXattrs(extras)
	}
}

func takeHoles(extras *fields, it *item) {
	count := extras.varint()
	require(count >= 1 && count <= 65536, "F6", "a list has no holes or too many")
	var listedData, holeBytes uint64
	for i := range count {
		data, length := extras.varint(), extras.varint()
		require(length >= 1, "F6", "a hole is empty")
		require(i == 0 || data >= 1, "F6", "two holes touch")
		listedData = sum(listedData, data)
		require(listedData <= it.dataSize, "F6", "the holes stand among more data than the piece has")
		it.holes = append(it.holes, Hole{sum(listedData, holeBytes), length})
		holeBytes = sum(holeBytes, length)
	}
	it.span = sum(it.dataSize, holeBytes)
}

func takeXattrs(extras *fields) (xattrs []Xattr) {
	count := extras.varint()
	require(count >= 1 && count <= 65536, "F8", "a list has no extended attributes or too many")
	size, previous := 0, ""
	for range count {
		name, value := extras.string(), extras.string()
		require(isText(name, 1, 255), "F8", "an attribute's name is empty, too long or holds a zero byte")
		require(name > previous, "F8", "the attributes' names do not rise")
		size, previous = size+len(name)+len(value), name
		require(size <= 8*miB, "F8", "the extended attributes are too large")
		xattrs = append(xattrs, Xattr{name, value})
	}
	return xattrs
}

// decodeBody returns each item's bytes in the window. Items that are not files count as empty pieces.
func decodeBody(body fields, items []item, features uint64) [][]byte {
	pieces := make([]piece, len(items))
	for i, it := range items {
		pieces[i] = piece{it.Length, it.Stored}
	}
	size, stored := totals(pieces)
	require(size <= 16*miB, "F1", "a frame holds too much data")
	require(stored == uint64(len(body)), "F2", "the stored sizes do not add up to the body")
	if features&featureNumbers != 0 {
		return decodeWindow(body, pieces, withNumbers)
	}
	return decodeWindow(body, pieces, withoutNumbers)
}

func (e *framed) addPiece(it item, data []byte) {
	for _, h := range it.holes {
		e.Holes = append(e.Holes, Hole{it.position + h.Position, h.Length})
	}
	e.Data = append(e.Data, data...)
	e.Length += it.span
	e.Stored += it.Stored
	e.Sparse = e.Sparse || it.Sparse
	e.Checksum = it.Checksum
	require(it.unfinished || e.Checksum == xxhash.Sum64(e.Data), "F9", "a file's checksum does not match")
}

// checkTree enforces the rules that relate entries to each other.
func checkTree(entries []*framed) {
	earlier := map[string]Type{}
	for _, e := range entries {
		_, repeated := earlier[e.Path]
		require(!repeated, "F10", "two entries have the same path")
		if e.Type == HardLink {
			target, found := earlier[e.Target]
			require(found, "F12", "a hard link's target is not an earlier entry")
			require(target != Directory && target != HardLink, "F12", "a hard link's target is a directory or a hard link")
		}
		earlier[e.Path] = e.Type
	}
	// If anything lies below an entry, the next in path order does.
	sorted := inPathOrder(entries)
	for i := 1; i < len(sorted); i++ {
		above, next := sorted[i-1], sorted[i]
		require(above.Type == Directory || !strings.HasPrefix(next.Path, above.Path+"/"), "F11", "an entry lies below one that is not a directory")
	}
}

func inPathOrder(entries []*framed) []*framed {
	return slices.SortedFunc(slices.Values(entries), func(a, b *framed) int { return comparePaths(a.Path, b.Path) })
}
