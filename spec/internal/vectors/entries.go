package vectors

import (
	"math"
	"slices"

	"github.com/harc-format/harc/spec"
	"github.com/harc-format/harc/spec/internal/build"
)

func validEntries(c *catalogue) {
	c.valid("empty", "There are no entries.", frameEach())
	c.valid("sample", "This is the archive that most invalid vectors spoil.", sample)
	c.valid("types", "Every type of entry is there.", oneFrame(
		item{Path: "d", Type: spec.Directory, Mode: 0o1755, UID: 1000, GID: 100, User: "user", Group: "users", Seconds: 1700000000, Nanoseconds: 5},
		file("d/file", "data\n"), file("d/empty", ""), symlink("d/symlink", "../../outside"), hardLink("d/hard", "d/file"),
		item{Path: "d/fifo", Type: spec.FIFO, Mode: 0o600},
		item{Path: "d/char", Type: spec.CharDevice, Major: 1, Minor: 3}, item{Path: "d/block", Type: spec.BlockDevice, Major: 7}))
	c.valid("names", "Paths hold control characters, bytes that are not UTF-8, backslashes and dots.", oneFrame(
		file("\x01\n\x1B[0m", "1"), file("\xFF\xC0", "2"), file(`a\b`, "3"), file("...", "4"), file("..a/.b/c..", "5"), file("-", "6"), file(" ", "7")))
	c.valid("path-order", "Path order differs from byte order, within pages and between them.", oneFrame(
		directory("a"), file("a\x01", "1"), file("a-b", "2"), file("a.b", "3"), file("a/b", "4"), file("a/c/d", "5"), file("a0", "6"), file("a\xFF", "7")).withPageItems(3))
	c.valid("unsorted", "Entries come in no order, and directories after what they hold.", func(a *build.Archive) {
		a.Frame(file("z", "1"), file("d/e/f", "2")).Frame(directory("d/e"), file("a", "3"), directory("d")).Frame(file("d/a", "4")).Finish()
	})
	c.valid("missing-parents", "No parent directory has an entry.", oneFrame(file("a/b/c/d", "1"), file("a/b/e", "2"), symlink("f/g", "h")))
	c.valid("hard-links", "Hard links name a file in pieces, a symbolic link and a FIFO, and have attributes of their own.", frameEach(append(pieces("z", "1", "2"),
		symlink("y", "z"), item{Path: "x", Type: spec.FIFO, Mode: 0o644}, item{Path: "a", Type: spec.HardLink, Target: "z", Mode: 0o600, Seconds: 9},
		hardLink("b", "y"), hardLink("c", "x"))...))
	c.valid("times", "Times are at both ends of their range, so that their differences wrap.", oneFrame(
		item{Path: "a", Seconds: math.MinInt64}, item{Path: "b", Seconds: math.MaxInt64, Nanoseconds: 999_999_999},
		item{Path: "c", Seconds: -1, Nanoseconds: 1}, item{Path: "d", Seconds: -62135596800}))
	c.valid("xattrs", "A file in pieces, a directory and a link have extended attributes, in byte order.", frameEach(
		withXattrs(pieces("a", "1", "2")[0], "user.-", "", "user./", "\x00\xFF"), pieces("a", "1", "2")[1],
		withXattrs(directory("b"), "user.a", "1", "user.ab", "2"), withXattrs(symlink("c", "a"), "\xFF", "3")))
	c.valid("holes", "Holes stand first, in the middle, last and alone.", oneFrame(
		sparse(file("a", "123"), 0, 5000, 1, 1, 2, 70000), sparse(file("b", ""), 0, 9), withXattrs(sparse(file("c", "12"), 1, 3), "user.a", "1")))
}

func validLayouts(c *catalogue) {
	four := pieces("a", "1", "22", "333", "4444")
	c.valid("pieces", "A file has four pieces, and a seek point for each that is continued.", frameEach(four...))
	c.valid("pieces-last-point-only", "Only a file's last piece has a seek point.", frameEach(four...).onIndexed(0, func(it *item) { it.Points = it.Points[2:] }))
	c.valid("pieces-some-points", "A piece between two seek points has none.", frameEach(four...).onIndexed(0, func(it *item) { it.Points = slices.Delete(it.Points, 1, 2) }))
	c.valid("pieces-empty-last", "A file's last piece is empty.", frameEach(pieces("a", "1", "")...))
	holed := pieces("a", "1", "", "23", "4")
	c.valid("pieces-holes", "Holes touch across frames, and a piece is only a hole.", frameEach(sparse(holed[0], 1, 2), sparse(holed[1], 0, 3), sparse(holed[2], 0, 4, 1, 5), holed[3]))
	c.valid("pieces-hole-late", "Only a file's last piece has a hole.", frameEach(holed[0], sparse(holed[3], 1, 2)))
	c.valid("pieces-among-others", "Frames start and end with pieces, and a continued item has no time for the next to build on.", func(a *build.Archive) {
		first, second := pieces("b", "1", "2"), pieces("bb", "3", "4")
		first[0].Seconds, second[0].Seconds = 1000, 2000
		a.Frame(directory("c"), first[0]).Frame(first[1], item{Path: "a", Seconds: 7}, second[0]).Frame(second[1], symlink("d", "a")).Finish()
	})
	c.valid("page-each", "Each entry has a page of its own.", sample.withPageItems(1))
	c.valid("prefixes-unused", "A path shares fewer bytes than it could.", sample.onTable(func(t *build.Table) {
		t.Columns[build.Prefixes], t.Columns[build.Names] = []byte{0, 0, 0}, []byte("a\x00ab\x00c\x00")
	}))
	c.valid("prefix-whole-path", "A path is all prefix, and its name is empty.", oneFrame(file("abc", "1"), file("ab", "2")))
	c.valid("nested", "A file is itself an archive, stored raw.", oneFile(build.Plain(sample.build().Bytes, build.Raw)))
}
