package vectors

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/harc-format/harc/spec"
	"github.com/harc-format/harc/spec/internal/build"
)

// limit adds a valid vector at a limit, and an invalid one that is one past it.
func (c *catalogue) limit(scope Scope, rule, name, reason string, most int, write func(a *build.Archive, n int)) {
	c.valid("limit-"+name, fmt.Sprintf(reason, most), func(a *build.Archive) { write(a, most) })
	c.invalid(scope, rule+"-limit-"+name, fmt.Sprintf(reason, most+1), func(a *build.Archive) { write(a, most+1) })
}

func fieldLimits(c *catalogue) {
	c.valid("limit-fields", "The mode, ids, names and device numbers are the largest allowed.", oneFrame(withXattrs(item{
		Path: "a", Type: spec.CharDevice, Mode: 0o7777, UID: math.MaxUint32, GID: math.MaxUint32,
		User: long(255), Group: long(255), Major: math.MaxUint32, Minor: math.MaxUint32,
	}, long(255), "")))
	c.valid("limit-path", "A path and both kinds of target have 65,535 bytes.", oneFrame(file(long(65535), "1"), hardLink("a", long(65535)), symlink("b", long(65535))))
	c.valid("limit-path-depth", "A path has 32,768 parts.", oneFrame(file(strings.Repeat("a/", 32767)+"a", "1")))
	c.valid("limit-file-length", "Two files have 2^63 - 1 bytes each, so that the trailer's sum is capped.", oneFrame(
		sparse(file("a", "12"), 1, math.MaxInt64-2), sparse(file("b", ""), 0, math.MaxInt64)))
}

func countLimits(c *catalogue) {
	c.limit(Index, "T1", "items", "A frame and a page have %d items.", 65536, func(a *build.Archive, n int) {
		items := make([]item, n)
		for i := range items {
			items[i] = directory(fmt.Sprintf("%05x", i))
		}
		oneFrame(items...).withPageItems(n)(a)
	})
	c.limit(Files, "F6", "holes", "A piece has %d holes.", 65536, func(a *build.Archive, n int) {
		oneFrame(sparse(file("a", long(n)), slices.Repeat([]uint64{1, 1}, n)...))(a)
	})
	c.limit(Files, "F8", "xattrs", "A file has %d extended attributes.", 65536, func(a *build.Archive, n int) {
		it := file("a", "1")
		for i := range n {
			it = withXattrs(it, fmt.Sprintf("%05x", i), "")
		}
		oneFrame(it)(a)
	})
}

func sizeLimits(c *catalogue) {
	c.limit(Files, "F1", "window", "The pieces of a frame have %d bytes.", 16*miB, func(a *build.Archive, n int) {
		oneFrame(file("a", long(n-1)), file("b", "1"))(a)
	})
	c.limit(Files, "F8", "xattr-bytes", "A file's extended attributes have %d bytes.", 8*miB, func(a *build.Archive, n int) {
		oneFrame(withXattrs(file("a", "1"), "a", "1", "b", long(n-3)))(a)
	})
	c.limit(Whole, "T2", "columns", "The columns of a frame have %d bytes.", 16*miB, func(a *build.Archive, n int) {
		oneFrame(columnsOf(n)...)(a)
	})
	c.limit(Index, "T7", "paths", "The paths of a table have %d bytes.", 16*miB, func(a *build.Archive, n int) {
		items := []item{directory(long(n - 256*65535))}
		for i := range 256 {
			items = append(items, directory(fmt.Sprintf("%s%02x", long(65533), i)))
		}
		oneFrame(items...)(a)
	})
}

// columnsOf returns items whose columns in a frame have n bytes, which is between 11 and 16 MiB.
func columnsOf(n int) []item {
	items := func(padding int) []item {
		return []item{
			flagged(withXattrs(directory("a"), "a", long(8*miB-1)), build.HasXattrs),
			flagged(withXattrs(directory("b"), "a", long(padding)), build.HasXattrs),
		}
	}
	const trial = 2 * miB // Its count takes as many bytes as that of the final padding.
	return items(trial + n - len(slices.Concat(build.NewTable(build.Frame, items(trial)).Columns[:]...)))
}

func hugeLimits(c *catalogue) {
	c.limit(Index, "I3", "seek-points", "A file has %d seek points.", 65536, func(a *build.Archive, n int) {
		frameEach(pieces("a", slices.Repeat([]string{"1"}, n+1)...)...)(a)
	})
	c.limit(Files, "R5", "body", "A frame's body has %d bytes.", 32*miB, func(a *build.Archive, n int) {
		data := noise(15 * miB)
		oneFrame(item{Path: "a", Data: data, Blocks: bloated(data, n)})(a)
	})
	c.limit(Whole, "R5", "head", "A frame's head has %d bytes.", 32*miB, func(a *build.Archive, n int) {
		a.OnTable = func(_ byte, t *build.Table) {
			t.Blocks[build.Extras] = make([]byte, 2*miB)
			rest := len(t.Bytes()) - 2*miB
			t.Blocks[build.Extras], a.OnTable = bloated(t.Columns[build.Extras], n-rest), nil
		}
		oneFrame(columnsOf(15 * miB)...)(a)
	})
	c.limit(Parity, "P1", "group", "A parity group has %d bytes.", 128*miB, largeGroup)
	c.invalid(Parity, "P6-largest-group", "One bit of a parity cell of a group of 128 MiB is wrong.",
		recipe(func(a *build.Archive) { largeGroup(a, 128*miB) }).onLastCell(spoilUnlessLast))
	c.valid("limit-stripes", "A parity group has 65,535 stripes.", firstGroup(65535*64, geometry{Cell: 64, Stripes: 65535, Parities: 1}))
}

func largeGroup(a *build.Archive, size int) {
	for _, it := range pieces("a", slices.Repeat([]string{string(noise(16 * miB))}, 8)...) {
		a.Frame(it)
	}
	a.Group(size, geometry{Cell: 65536, Stripes: 9, Parities: 1}).Pages().PageList().LastGroup(geometry{Cell: 65536, Stripes: 1, Parities: 1})
}

// bloated stores data in exactly the given number of bytes, which is two to three times its size.
// A small raw block costs 3 bytes more than it holds, one of 128 bytes costs 4, and the last costs 2.
func bloated(data []byte, stored int) []byte {
	blocks := make([]byte, 0, stored)
	add := func(n int, flags byte) {
		blocks = append(blocks, build.Block{Data: data[:n], Flags: flags, Content: build.Raw(data[:n])}.Bytes()...)
		data = data[n:]
	}
	excess := func() int { return stored - len(blocks) - len(data) - 2 }
	for excess()%3 != 0 {
		add(128, 0)
	}
	for excess() > 0 {
		add(len(data)/(excess()/3+1), 0)
	}
	add(len(data), build.LastBlock)
	return blocks
}
