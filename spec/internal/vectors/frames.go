package vectors

import (
	"math"

	"github.com/harc-format/harc/spec"
	"github.com/harc-format/harc/spec/internal/build"
)

func invalidFrames(c *catalogue) {
	sized := func(path string, size uint64) item { return edited(file(path, "1"), func(it *item) { it.Size = size }) }
	c.invalid(Files, "F1-wrapping", "The sizes of the pieces add up to 2^64 + 3.", oneFrame(sized("a", math.MaxInt64), sized("b", math.MaxInt64), sized("c", 5)))
	c.invalid(Files, "F2-long", "A byte follows the last piece.", sample.onRecord(build.Frame, func(r *build.Record) { r.Body = append(r.Body, 0) }))
	c.invalid(Files, "F2-short", "The body lacks its last byte.", sample.onRecord(build.Frame, func(r *build.Record) { r.Body = cut(-1)(r.Body) }))
	addHalf := func(it *item) { it.Stored += 1 << 63 }
	c.invalid(Files, "F2-wrapping", "The stored sizes add up to the body's size plus 2^64.", oneFrame(edited(file("a", "1"), addHalf), edited(file("b", "2"), addHalf)))

	spoil := func(it *item) { it.Checksum ^= 1 << 63 }
	two := pieces("a", "1", "2")
	c.invalid(Files, "F9-file", "One bit of a file's checksum is wrong, in the frame and in the index.", oneFrame(edited(file("a", "1"), spoil)))
	c.invalid(Files, "F9-empty", "An empty file has the checksum 0.", oneFrame(edited(file("a", ""), func(it *item) { it.Checksum = 0 })))
	c.invalid(Files, "F9-continued", "The checksum of a file in two pieces is wrong.", frameEach(two[0], edited(two[1], spoil)))
	c.invalid(Files, "F9-sparse", "The checksum of a file with a hole is wrong.", oneFrame(edited(sparse(file("a", "1"), 0, 1), spoil)))
}

func invalidContinuations(c *catalogue) {
	two := pieces("a", "1", "2")
	at := func(position uint64) item { return edited(two[1], func(it *item) { it.Position = position }) }
	c.invalid(Whole, "F3-first-frame", "The first frame starts with a continued item.", frameEach(at(1)))
	c.invalid(Whole, "F3-not-unfinished", "A continued item follows a file that has ended.", frameEach(file("a", "1"), two[1]))
	c.invalid(Files, "F3-not-continued", "An unfinished file does not go on.", frameEach(two[0], file("b", "2")))
	c.invalid(Files, "F3-last-frame", "The last frame ends with an unfinished file.", frameEach(two[0]))
	c.invalid(Files, "F4-path", "A continued item has another path.", frameEach(two[0], flagged(file("b", "2"), build.Continued)))
	c.invalid(Files, "F4-position", "A continued item's position is one too high.", frameEach(two[0], at(2)))
	c.invalid(Files, "F4-position-without-holes", "A continued item's position leaves out a hole.", frameEach(sparse(two[0], 0, 5), at(1)))
	c.invalid(Files, "F5-empty-first", "A file's first piece is empty and unfinished.", frameEach(pieces("a", "", "2")...))
	c.invalid(Files, "F5-empty-middle", "A file's middle piece is empty.", frameEach(pieces("a", "1", "", "3")...).onIndexed(0, func(it *item) { it.Points = it.Points[1:] }))
	c.invalid(Files, "F5-position", "A continued item has position 0.", frameEach(two[0], at(0)).onIndexed(0, func(it *item) { it.Points[0].Position = 1 }))
}

func invalidHoles(c *catalogue) {
	data := file("a", "123")
	c.invalid(Files, "F6-no-holes", "A list of holes is empty.", oneFrame(flagged(data, build.HasHoles)))
	c.invalid(Files, "F6-claimed", "A piece claims 2^40 holes.", oneFrame(flagged(data, build.HasHoles)).claiming(build.Frame, 1<<40))
	c.invalid(Files, "F6-empty-hole", "A hole has no bytes.", oneFrame(sparse(data, 1, 0)))
	c.invalid(Files, "F6-touching", "No data stands between two holes.", oneFrame(sparse(data, 1, 1, 0, 1)))
	c.invalid(Files, "F6-too-much-data", "The holes stand among more data than the piece has.", oneFrame(sparse(data, 2, 1, 2, 1)))
	c.invalid(Files, "F6-wrapping", "The data before the holes adds up to 2^64 + 1.", oneFrame(sparse(data, 2, 1, math.MaxUint64, 1)))
	c.invalid(Index, "F7-one-piece", "A file has 2^63 bytes.", oneFrame(sparse(data, 0, 1<<63-3)))
	two := pieces("a", "1", "2")
	c.invalid(Index, "F7-two-pieces", "A file has 2^63 bytes in two pieces.", frameEach(sparse(two[0], 0, 1<<62-1), sparse(two[1], 0, 1<<62-1)))
	c.invalid(Files, "F7-wrapping", "A file's holes add up to 2^64.", oneFrame(sparse(data, 0, math.MaxInt64, 1, math.MaxInt64, 1, 2)))
}

func invalidXattrs(c *catalogue) {
	with := func(pairs ...string) recipe { return oneFrame(withXattrs(file("a", "1"), pairs...)) }
	none := oneFrame(flagged(file("a", "1"), build.HasXattrs))
	c.invalid(Files, "F8-none", "A list of extended attributes is empty.", none)
	c.invalid(Files, "F8-claimed", "A file claims 2^40 extended attributes.", none.claiming(build.Frame, 1<<40))
	c.invalid(Files, "F8-name-empty", "An attribute's name is empty.", with("", "1"))
	c.invalid(Files, "F8-name-long", "An attribute's name has 256 bytes.", with(long(256), "1"))
	c.invalid(Files, "F8-name-zero", "An attribute's name holds a zero byte.", with("user.\x00", "1"))
	c.invalid(Files, "F8-repeated", "Two attributes have the same name.", with("user.a", "1", "user.a", "2"))
	c.invalid(Files, "F8-falling", "The attributes' names fall.", with("user.b", "1", "user.a", "2"))
	c.invalid(Files, "F8-path-order", "The attributes' names are in path order instead of byte order.", with("user./", "1", "user.-", "2"))
}

func invalidTrees(c *catalogue) {
	a := file("a", "1")
	c.invalid(Index, "F10-files", "Two files have the same path, in the frame and in the index.", oneFrame(a, file("a", "2")))
	c.invalid(Index, "F10-directories", "The same directory stands in two frames, and twice in the index.", frameEach(directory("a"), directory("a")))
	c.invalid(Whole, "F10-hidden", "Two files have the same path, and the index has only the first.", frameEach(a, a).onIndex(func(index []item) []item { return index[:1] }))
	c.invalid(Whole, "F11-file", "An entry lies below a file.", oneFrame(a, file("a/b", "2")))
	c.invalid(Whole, "F11-symlink", "An entry lies two levels below a symbolic link.", oneFrame(symlink("a", "c"), file("a/b/c", "2")))
	c.invalid(Whole, "F11-hard-link", "An entry lies below a hard link.", oneFrame(a, hardLink("b", "a"), directory("b/c")))
	c.invalid(Whole, "F11-fifo", "An entry lies below a FIFO.", oneFrame(item{Path: "a", Type: spec.FIFO}, directory("a/b")))
	c.invalid(Whole, "F11-later", "A file comes after an entry that lies below it, in another frame and page.", frameEach(file("a/b", "2"), file("a.b", "3"), a).withPageItems(1))
	c.invalid(Whole, "F12-missing", "A hard link's target has no entry.", oneFrame(a, hardLink("b", "c")))
	c.invalid(Whole, "F12-later", "A hard link's target comes later in its frame.", oneFrame(hardLink("b", "a"), a))
	c.invalid(Whole, "F12-later-frame", "A hard link's target comes in a later frame.", frameEach(hardLink("b", "a"), a))
	c.invalid(Whole, "F12-itself", "A hard link is its own target.", oneFrame(hardLink("a", "a")))
	c.invalid(Whole, "F12-directory", "A hard link's target is a directory.", oneFrame(directory("a"), hardLink("b", "a")))
	c.invalid(Whole, "F12-hard-link", "A hard link's target is a hard link.", oneFrame(a, hardLink("b", "a"), hardLink("c", "b")))
}
