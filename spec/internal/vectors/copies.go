package vectors

import (
	"math"
	"slices"
	"strings"

	"github.com/harc-format/harc/spec/internal/build"
)

// original is the content of the file that most of these vectors copy from.
const original = "0123456789abcdefghijklmnopqrstuvwxyz"

// copying returns a file with its own bytes and these copies.
func copying(path, own string, copies ...build.Copy) item {
	it := file(path, own)
	it.Copies = copies
	return it
}

func whole(source int) build.Copy {
	return build.Copy{Source: uint64(source), Length: uint64(len(original))}
}

// withCopies writes an archive with the feature. Its frames are the file "a" with the original, then items, which have the
// first frame as their source. The edit may change that list.
func withCopies(edit func([]build.Source) []build.Source, items ...item) recipe {
	return func(a *build.Archive) {
		a.Bytes, a.OnSources = build.Header(1, build.FeatureCopies), edit
		a.Frame(file("a", original)).FrameWithSources([]int{0}, items...).Finish()
	}
}

func invalidCopies(c *catalogue) {
	b := copying("b", "", whole(0))
	listing := func(sources ...build.Source) recipe {
		return withCopies(func(right []build.Source) []build.Source {
			for i := range sources {
				if sources[i].Offset == 0 {
					sources[i].Offset = right[0].Offset
				}
			}
			return append([]build.Source{}, sources...)
		}, b)
	}
	sized := func(size uint64) build.Source { return build.Source{WindowSize: size} }
	right := sized(uint64(len(original)))
	full := func(offset uint64) build.Source { return build.Source{Offset: offset, WindowSize: 16 * miB} }

	c.invalid(Files, "T1-sources-without-feature", "A frame lists sources, and the header does not require copies.", func(a *build.Archive) {
		a.Frame(file("a", original)).FrameWithSources([]int{0}, b).Finish()
	})
	c.invalid(Files, "T5-copies-without-sources", "A piece has copies, and its frame lists no sources.", func(a *build.Archive) {
		a.Bytes = build.Header(1, build.FeatureCopies)
		a.Frame(flagged(file("a", "1"), build.HasCopies)).Finish()
	})
	c.invalid(Files, "T5-copies-directory", "A directory has copies.", withCopies(nil, b, edited(directory("c"), func(it *item) { it.Flags |= build.HasCopies })))
	c.invalid(Files, "C1-none", "A list of sources is empty.", listing())
	c.invalid(Files, "C1-many", "A frame lists 1,025 sources.", listing(make([]build.Source, 1025)...))
	c.invalid(Files, "C1-twice", "A frame lists the same source twice.", listing(right, right))
	c.invalid(Files, "C1-in-header", "A source has the offset 23.", listing(build.Source{Offset: 23, WindowSize: 1}))
	c.invalid(Files, "C2-empty", "A source's window is said to be empty.", listing(sized(0)))
	c.invalid(Files, "C2-large", "A source's window is said to have 16 MiB and 1 byte.", listing(sized(16*miB+1)))
	c.invalid(Files, "C2-sum", "The windows of the sources are said to have 64 MiB and 1 byte.", listing(full(28), full(27), full(26), full(25), sized(1)))

	with := func(own string, copies ...build.Copy) recipe { return withCopies(nil, copying("b", own, copies...)) }
	c.invalid(Files, "C3-none", "A list of copies is empty.", withCopies(nil, b, copying("c", "1", []build.Copy{}...)))
	c.invalid(Files, "C3-empty", "A copy has no bytes.", with("", whole(0), build.Copy{}))
	c.invalid(Files, "C3-too-much-own", "The copies stand among more bytes than the piece has in the window.",
		with("123", build.Copy{Own: 2, Length: 20}, build.Copy{Own: 2, Length: 20}))
	c.invalid(Files, "C4-source", "A copy names a second source, and there is one.", with("", whole(1)))
	c.invalid(Files, "C4-past-end", "A copy ends one byte after its source's window.", with("", build.Copy{Start: 1, Length: 36}))
	c.invalid(Files, "C4-negative", "A copy starts one byte before its source's window.", with("", build.Copy{Start: math.MaxUint64, Length: 20}))
	c.invalid(Files, "C6-size", "A source's window is one byte smaller than is said.", listing(sized(right.WindowSize+1)))
	c.invalid(Files, "C6-no-record", "A source's offset lies inside a frame.", listing(build.Source{Offset: 25, WindowSize: right.WindowSize}))
	c.invalid(Files, "F9-copied", "A file's checksum leaves out the bytes that it copies.",
		withCopies(nil, edited(b, func(it *item) { it.Checksum = 0xEF46DB3751D8E999 })))
	c.invalid(Files, "F6-among-copies", "A hole stands after more data than the piece has with its copies.", withCopies(nil, sparse(b, 37, 1)))

	long := func(copies ...build.Copy) recipe {
		return func(a *build.Archive) {
			a.Bytes = build.Header(1, build.FeatureCopies)
			a.Frame(file("a", strings.Repeat("x", 256*kiB))).FrameWithSources([]int{0}, copying("b", "1", copies...)).Finish()
		}
	}
	c.invalid(Whole, "C7-heavy", "A frame copies 4,096 bytes from a source that weighs a little over 256 KiB.", long(build.Copy{Length: 4096}))
	c.valid("copies-heavy", "A frame copies 4,100 bytes from a source that weighs a little over 256 KiB.", long(build.Copy{Length: 4100}))
	c.cost = Large
	c.invalid(Files, "C3-many", "A frame has 65,537 copies.", long(slices.Repeat([]build.Copy{{Length: 1}}, 65537)...))
	c.valid("copies-many", "A frame has 65,536 copies.", long(slices.Repeat([]build.Copy{{Length: 1}}, 65536)...))
	c.invalid(Files, "C5-large", "A frame has 1 byte in its window and copies 16 MiB.", long(slices.Repeat([]build.Copy{{Length: 256 * kiB}}, 64)...))
	c.cost = Small
}

func validCopies(c *catalogue) {
	c.valid("copies-unused", "The header requires copies, and there are none.", func(a *build.Archive) {
		a.Bytes = build.Header(1, build.FeatureCopies)
		a.Frame(file("a", "1")).Finish()
	})
	c.valid("copies", "Copies are a whole file, stand first, in the middle and last, touch, overlap in their source and go backwards.", withCopies(nil,
		copying("b", "", whole(0)), directory("c"), file("d", "plain"),
		copying("e", "<>", build.Copy{Start: 30, Length: 6}, build.Copy{Own: 1, Start: 2, Length: 9}, build.Copy{Start: 5, Length: 9}, build.Copy{Own: 1, Length: 1})))
	c.valid("copies-holes", "Holes lie inside a copy, and at its ends.", withCopies(nil, sparse(copying("b", "<>", build.Copy{Own: 1, Length: 36}), 1, 5, 10, 5000, 26, 1)))
	c.valid("copies-pieces", "A file in pieces copies from its own first piece, and from a frame that has copies too, across two of its pieces.", func(a *build.Archive) {
		a.Bytes = build.Header(1, build.FeatureCopies)
		three := pieces("a", original, "ABC", "!")
		three[1].Copies = []build.Copy{{Own: 1, Start: 10, Length: 26}}
		three[2].Copies = []build.Copy{{Source: 1, Length: 30}, {Source: 0, Length: 3}}
		a.Frame(three[0]).FrameWithSources([]int{0}, three[1]).FrameWithSources([]int{1, 0}, three[2], file("b", "xyz"), file("c", "XYZ"))
		a.FrameWithSources([]int{2}, copying("d", "", build.Copy{Start: 0, Length: 7})).Finish()
	})
	c.valid("copies-filtered", "A copy takes bytes after their filter has been undone, and a source may go unused.", func(a *build.Archive) {
		a.Bytes = build.Header(1, build.FeatureCopies)
		code := file("a", strings.Repeat("\xE8\x00\x00\x00\x00", 4))
		code.Blocks = []byte{0x06, 0x00, 0x00} // the last block, with the x86 filter from base 0, as a raw stream
		for call := range byte(4) {
			code.Blocks = append(code.Blocks, 0xE8, 5*call, 0, 0, 0)
		}
		a.Frame(code).Frame(file("b", "1")).FrameWithSources([]int{1, 0}, copying("c", "", build.Copy{Source: 1, Length: 20})).Finish()
	})
}
