package vectors

import (
	"bytes"
	"encoding/binary"
	"strings"

	"github.com/cespare/xxhash/v2"

	"github.com/harc-format/harc/spec"
	"github.com/harc-format/harc/spec/internal/build"
)

type item = build.Item

var le = binary.LittleEndian

const sentence = "the rays of light which differ in colour, differ also in degrees of refrangibility. "

func file(path, data string) item { return item{Path: path, Mode: 0o644, Data: []byte(data)} }

func directory(path string) item { return item{Path: path, Type: spec.Directory, Mode: 0o755} }

func symlink(path, target string) item {
	return item{Path: path, Type: spec.Symlink, Mode: 0o777, Target: target}
}

func hardLink(path, target string) item {
	return item{Path: path, Type: spec.HardLink, Mode: 0o644, Target: target}
}

func storedAs(path string, blocks ...build.Block) item {
	it := file(path, "")
	it.Data, it.Blocks = build.Piece(blocks...)
	return it
}

func flagged(it item, flags byte) item {
	it.Flags |= flags
	return it
}

// edited applies edit once the item's sizes and checksum are derived, and before the index copies it.
func edited(it item, edit func(*item)) item {
	it.Edit = edit
	return it
}

// sparse takes pairs of numbers: the data before a hole, and its length.
func sparse(it item, numbers ...uint64) item {
	for i := 0; i < len(numbers); i += 2 {
		it.Holes = append(it.Holes, build.Hole{DataBefore: numbers[i], Length: numbers[i+1]})
	}
	return it
}

// withXattrs takes pairs of a name and a value.
func withXattrs(it item, pairs ...string) item {
	for i := 0; i < len(pairs); i += 2 {
		it.Xattrs = append(it.Xattrs, spec.Xattr{Name: pairs[i], Value: pairs[i+1]})
	}
	return it
}

// oneFrame is the archive of some items.
func oneFrame(items ...item) recipe {
	return func(a *build.Archive) { a.Frame(items...).Finish() }
}

// frameEach is the archive that gives each item a frame.
func frameEach(items ...item) recipe {
	return func(a *build.Archive) {
		for _, it := range items {
			a.Frame(it)
		}
		a.Finish()
	}
}

// oneFile is the archive of a file that is stored as the blocks.
func oneFile(blocks ...build.Block) recipe { return oneFrame(storedAs("a", blocks...)) }

// pieces returns the items of a file that has a piece for each string.
func pieces(path string, data ...string) (items []item) {
	for _, d := range data {
		items = append(items, flagged(file(path, d), build.Continued|build.Unfinished))
	}
	items[0].Flags &^= build.Continued
	items[len(items)-1].Flags &^= build.Unfinished
	return items
}

var sampleItems = []item{file("a", "first\n"), file("ab", "second\n"), symlink("c", "a")}

// sample is the archive that most invalid vectors spoil.
var sample = oneFrame(sampleItems...)

func (r recipe) onRecord(kind byte, edit func(*build.Record)) recipe {
	return func(a *build.Archive) {
		a.OnRecord = func(record *build.Record) {
			if record.Kind == kind {
				edit(record)
			}
		}
		r(a)
	}
}

// onTable edits the tables of both frames and pages.
func (r recipe) onTable(edit func(*build.Table)) recipe {
	return func(a *build.Archive) {
		a.OnTable = func(_ byte, t *build.Table) { edit(t) }
		r(a)
	}
}

// claiming replaces the count of 0 that ends the extras of a frame or a page.
func (r recipe) claiming(kind byte, count uint64) recipe {
	return func(a *build.Archive) {
		a.OnTable = func(k byte, t *build.Table) {
			if k == kind {
				t.Columns[build.Extras] = append(cut(-1)(t.Columns[build.Extras]), build.Varints(count)...)
			}
		}
		r(a)
	}
}

func (r recipe) onIndex(edit func([]item) []item) recipe {
	return func(a *build.Archive) {
		a.OnIndex = edit
		r(a)
	}
}

// onIndexed edits one item of the index, and leaves the frames as they are.
func (r recipe) onIndexed(i int, edit func(*item)) recipe {
	return r.onIndex(func(index []item) []item {
		edit(&index[i])
		return index
	})
}

func (r recipe) withPageItems(n int) recipe {
	return func(a *build.Archive) {
		a.PageItems = n
		r(a)
	}
}

// patched edits the finished bytes, without regard to checksums.
func (r recipe) patched(edit func([]byte) []byte) recipe {
	return func(a *build.Archive) {
		r(a)
		a.Bytes = edit(a.Bytes)
	}
}

// noise returns bytes that do not compress, the same for each n.
func noise(n int) []byte {
	b := make([]byte, 0, n+8)
	for len(b) < n {
		b = le.AppendUint64(b, xxhash.Sum64(le.AppendUint64(nil, uint64(len(b)))))
	}
	return b[:n]
}

// drawn returns n of the symbols, in no order.
func drawn(n int, symbols string) []byte {
	b := noise(n)
	for i := range b {
		b[i] = symbols[int(b[i])%len(symbols)]
	}
	return b
}

func prose(n int) []byte { return bytes.Repeat([]byte(sentence), n/len(sentence)+1)[:n] }

func long(n int) string { return strings.Repeat("n", n) }
