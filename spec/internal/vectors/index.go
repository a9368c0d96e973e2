package vectors

import (
	"math"
	"slices"

	"github.com/harc-format/harc/spec"
	"github.com/harc-format/harc/spec/internal/build"
)

func invalidPages(c *catalogue) {
	reversed := func(index []item) []item {
		slices.Reverse(index)
		return index
	}
	c.invalid(Index, "I1-in-page", "The paths of a page fall.", sample.onIndex(reversed))
	c.invalid(Index, "I1-between-pages", "The paths fall from page to page.", sample.onIndex(reversed).withPageItems(1))
	c.invalid(Index, "I1-overlapping-pages", "A page's last path is above the next page's first.", sample.withPageItems(2).onIndex(func(index []item) []item {
		return []item{index[0], index[2], index[1]}
	}))
	c.invalid(Index, "I1-repeated", "A page starts with the item that ends the page before it.", sample.withPageItems(3).onIndex(func(index []item) []item {
		return append(index, index[2])
	}))
	c.invalid(Index, "I1-byte-order", "The paths are in byte order instead of path order.", oneFrame(file("a/b", "1"), file("a.b", "2")).onIndex(reversed))

	c.invalid(Whole, "I2-missing", "The index lacks an entry.", sample.onIndex(func(index []item) []item { return index[1:] }))
	c.invalid(Whole, "I2-no-pages", "There are frames and no pages.", sample.onIndex(func([]item) []item { return nil }))
	c.invalid(Whole, "I2-extra", "The index has an entry that the frames lack.", sample.onIndex(func(index []item) []item {
		return append(index, item{Path: "d", Type: spec.Directory, Frame: build.HeaderSize})
	}))
	base := frameEach(file("a", "1"), symlink("b", "a"), item{Path: "c", Type: spec.CharDevice}, sparse(file("d", "1"), 0, 1))
	for _, v := range []struct {
		name  string
		scope Scope
		item  int
		edit  func(*item)
	}{
		{"path", Files, 0, func(it *item) { it.Path = "A" }},
		{"type", Whole, 2, func(it *item) { it.Type = spec.BlockDevice }},
		{"mode", Whole, 0, func(it *item) { it.Mode |= 0o4000 }},
		{"user-id", Whole, 0, func(it *item) { it.UID++ }},
		{"group-id", Whole, 0, func(it *item) { it.GID++ }},
		{"user", Whole, 0, func(it *item) { it.User = "u" }},
		{"group", Whole, 0, func(it *item) { it.Group = "g" }},
		{"seconds", Whole, 0, func(it *item) { it.Seconds++ }},
		{"nanoseconds", Whole, 0, func(it *item) { it.Nanoseconds++ }},
		{"longer", Files, 0, func(it *item) { it.Size++ }},
		{"shorter", Files, 0, func(it *item) { it.Size-- }},
		{"stored", Whole, 0, func(it *item) { it.Stored++ }},
		{"checksum", Files, 0, func(it *item) { it.Checksum++ }},
		{"holes-set", Whole, 0, func(it *item) { it.Flags |= build.HasHoles }},
		{"holes-clear", Whole, 3, func(it *item) { it.Flags = 0 }},
		{"target", Whole, 1, func(it *item) { it.Target = "c" }},
		{"major", Whole, 2, func(it *item) { it.Major++ }},
		{"minor", Whole, 2, func(it *item) { it.Minor++ }},
		{"frame-other", Files, 3, func(it *item) { it.Frame = build.HeaderSize }},
		{"frame-of-link", Whole, 1, func(it *item) { it.Frame = build.HeaderSize }},
		{"frame-inside", Files, 0, func(it *item) { it.Frame++ }},
		{"frame-negative", Files, 0, func(it *item) { it.Frame = math.MaxUint64 }},
	} {
		c.invalid(v.scope, "I2-"+v.name, "The index differs from the frames in the one field that the vector's name gives.", base.onIndexed(v.item, v.edit))
	}
}

func invalidSeekPoints(c *catalogue) {
	points := func(edit func(p []build.Point) []build.Point) recipe {
		return frameEach(append(pieces("a", "11", "22", "33"), pieces("b", "44444", "5")...)...).onIndexed(0, func(it *item) { it.Points = edit(it.Points) })
	}
	first := func(edit func(p *build.Point)) recipe {
		return points(func(p []build.Point) []build.Point {
			edit(&p[0])
			return p
		})
	}
	c.invalid(Index, "I3-same-frame", "A seek point names the frame in which its file starts.", first(func(p *build.Point) { p.Frame = build.HeaderSize }))
	c.invalid(Index, "I3-same-position", "A seek point has position 0.", first(func(p *build.Point) { p.Position = 0 }))
	c.invalid(Index, "I3-claimed", "A file claims 2^40 seek points.", oneFrame(file("a", "1")).claiming(build.Page, 1<<40))
	c.invalid(Whole, "I4-frame", "A seek point is not the offset of a frame.", first(func(p *build.Point) { p.Frame++ }))
	c.invalid(Whole, "I4-position", "A seek point has the wrong position.", first(func(p *build.Point) { p.Position++ }))
	c.invalid(Whole, "I4-last-missing", "A file's last piece has no seek point.", points(func(p []build.Point) []build.Point { return p[:1] }))
	c.invalid(Whole, "I4-none", "A file in three pieces has no seek points.", points(func([]build.Point) []build.Point { return nil }))
	c.invalid(Whole, "I4-wrapping", "The differences of the seek points lead to the right ones only modulo 2^64.", points(func(p []build.Point) []build.Point {
		return []build.Point{p[1], p[0], p[1]}
	}))
	c.invalid(Whole, "I4-other-file", "A file in one piece has the seek point of another file.", frameEach(append([]item{file("a", "11")}, pieces("b", "2", "3")...)...).onIndex(func(index []item) []item {
		index[0].Points = index[1].Points
		return index
	}))
}

func invalidPageLists(c *catalogue) {
	type summaries = []build.PageSummary
	listed := func(edit func(summaries) summaries) recipe {
		return func(a *build.Archive) {
			a.OnPageList = edit
			sample.withPageItems(2)(a)
		}
	}
	second := func(edit func(*build.PageSummary)) recipe {
		return listed(func(s summaries) summaries {
			edit(&s[1])
			return s
		})
	}
	c.invalid(Index, "I5-page-missing", "The page list lacks the last page.", listed(func(s summaries) summaries { return s[:1] }))
	c.invalid(Index, "I5-page-repeated", "The page list has a page twice.", listed(func(s summaries) summaries { return append(s, s[1]) }))
	c.invalid(Index, "I5-offset", "A page's offset is one too high.", second(func(s *build.PageSummary) { s.Offset++ }))
	c.invalid(Index, "I5-frame-as-page", "A page's offset is that of a frame.", listed(func(s summaries) summaries {
		s[0].Offset = build.HeaderSize
		return s
	}))
	c.invalid(Index, "I5-items", "The numbers of items in two pages have changed places.", listed(func(s summaries) summaries {
		s[0].Items, s[1].Items = s[1].Items, s[0].Items
		return s
	}))
	c.invalid(Index, "I5-first-path", "A page's first path is wrong.", second(func(s *build.PageSummary) { s.FirstPath = "b" }))
	c.invalid(Index, "I5-left-over", "A byte follows the page list.", sample.onRecord(build.PageList, func(r *build.Record) { r.Head = append(r.Head, 0) }))
	c.invalid(Index, "I5-claimed", "The page list claims 2^40 pages.", sample.onRecord(build.PageList, func(r *build.Record) { r.Head = append(build.Varints(1<<40), r.Head[1:]...) }))

	field := func(offset int, edit func(uint64) uint64) recipe {
		return sample.onRecord(build.Trailer, func(r *build.Record) { le.PutUint64(r.Head[offset:], edit(le.Uint64(r.Head[offset:]))) })
	}
	next := func(n uint64) uint64 { return n + 1 }
	c.invalid(Index, "I6-short", "The trailer's head has 23 bytes.", sample.onRecord(build.Trailer, func(r *build.Record) { r.Head = r.Head[:23] }))
	c.invalid(Index, "I6-long", "The trailer's head has 25 bytes.", sample.onRecord(build.Trailer, func(r *build.Record) { r.Head = append(r.Head, 0) }))
	c.invalid(Index, "I6-page-list", "The offset of the page list is one too high.", field(0, next))
	c.invalid(Index, "I6-page-list-outside", "The offset of the page list is 2^63.", field(0, func(uint64) uint64 { return 1 << 63 }))
	c.invalid(Index, "I6-entries", "The number of entries is one too high.", field(8, next))
	c.invalid(Whole, "I6-length", "The sum of the lengths is one too high.", field(16, next))
	c.invalid(Index, "I7-claimed", "The trailer claims 2^32 entries more than there are.", field(8, func(n uint64) uint64 { return n + 1<<32 }))
}
