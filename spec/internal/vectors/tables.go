package vectors

import (
	"bytes"
	"math"
	"slices"

	"github.com/harc-format/harc/spec"
	"github.com/harc-format/harc/spec/internal/build"
)

var columnNames = []string{"kinds", "prefixes", "names", "attributes", "times", "sizes", "stored", "checksums", "extras"}

// onHeads edits the stored heads of both frames and pages.
func (r recipe) onHeads(edit func([]byte) []byte) recipe {
	return func(a *build.Archive) {
		a.OnRecord = func(record *build.Record) {
			if record.Kind == build.Frame || record.Kind == build.Page {
				record.Head = edit(record.Head)
			}
		}
		r(a)
	}
}

func invalidFields(c *catalogue) {
	// The first time is 0, and so would each of these be to a reader that drops the excess.
	firstTime := func(varint ...byte) recipe {
		return sample.onTable(func(t *build.Table) { t.Columns[build.Times] = append(varint, t.Columns[build.Times][1:]...) })
	}
	c.invalid(Index, "G1-padded", "A varint in a column ends with a needless zero byte.", firstTime(0x80, 0))
	c.invalid(Index, "G1-65-bits", "A varint has the value 2^64.", firstTime(append(bytes.Repeat([]byte{0x80}, 9), 2)...))
	c.invalid(Index, "G1-11-bytes", "A varint has eleven bytes.", firstTime(append(bytes.Repeat([]byte{0x80}, 10), 1)...))
	padFirst := func(b []byte) []byte { return slices.Concat([]byte{b[0] | 0x80, 0}, b[1:]) }
	c.invalid(Index, "G1-item-count", "A table's number of items ends with a needless zero byte.", sample.onHeads(padFirst))
	c.invalid(Index, "G1-page-count", "The number of pages ends with a needless zero byte.", sample.onRecord(build.PageList, func(r *build.Record) { r.Head = padFirst(r.Head) }))

	c.invalid(Index, "G2-empty-head", "A table has no bytes.", sample.onHeads(cut(0)))
	c.invalid(Index, "G2-table-head", "A table ends among the sizes of its columns.", sample.onHeads(cut(6)))
	c.invalid(Index, "G2-page-list", "The page list ends in a path.", sample.onRecord(build.PageList, func(r *build.Record) { r.Head = cut(-1)(r.Head) }))
	for i, name := range columnNames {
		c.invalid(Index, "G2-column-"+name, "A column lacks its last byte.", sample.onTable(func(t *build.Table) { t.Columns[i] = cut(-1)(t.Columns[i]) }))
		c.invalid(Index, "T4-"+name, "A column has a zero byte left over.", sample.onTable(func(t *build.Table) { t.Columns[i] = append(t.Columns[i], 0) }))
	}
	c.invalid(Index, "G2-huge-string", "A link's target claims 2^64 - 1 bytes.", oneFrame(symlink("a", "b")).onTable(func(t *build.Table) {
		t.Columns[build.Extras] = append(build.Varints(math.MaxUint64), t.Columns[build.Extras][1:]...)
	}))
}

func invalidTables(c *catalogue) {
	c.invalid(Whole, "T1-empty-frame", "A frame has no items.", func(a *build.Archive) { a.Frame().Frame(sampleItems...).Finish() })
	c.invalid(Index, "T1-empty-page", "A page has no items.", func(a *build.Archive) { a.Frame(sampleItems...).Page().Finish() })
	c.invalid(Index, "T1-claimed", "A table claims 2^40 items.", sample.onTable(func(t *build.Table) { t.Count = 1 << 40 }))
	c.invalid(Index, "T2-wrapping", "The sizes of the columns add up to 2^64.", sample.onHeads(func([]byte) []byte {
		return append(build.Varints(1, 1<<63, 3, 1<<63, 3, 0, 0, 0, 0, 0, 0, 0), 2, 1, 0, 2, 1, 0)
	}))
	c.invalid(Index, "T3-long", "A byte follows the stored columns.", sample.onHeads(func(b []byte) []byte { return append(b, 0) }))
	c.invalid(Index, "T3-short", "The stored columns lack their last byte.", sample.onHeads(cut(-1)))
	c.invalid(Index, "T3-wrapping", "The stored sizes of the columns add up to 2^64.", sample.onHeads(func([]byte) []byte {
		return build.Varints(1, 1, 1<<63, 1, 1<<63, 0, 0, 0, 0, 0, 0, 0)
	}))
	c.invalid(Index, "T6-first", "The first path claims a prefix.", sample.onTable(func(t *build.Table) { t.Columns[build.Prefixes][0] = 1 }))
	c.invalid(Index, "T6-longer", "A prefix is one byte longer than the previous path.", sample.onTable(func(t *build.Table) { t.Columns[build.Prefixes][1] = 2 }))

	c.invalid(Index, "T5-type-7", "An item has type 7.", oneFrame(item{Path: "a", Type: 7}))
	c.invalid(Index, "T5-bit-7", "An item has the reserved flag.", oneFrame(flagged(file("a", "1"), 1<<7)))
	c.invalid(Index, "T5-holes-directory", "A directory is flagged as having holes.", oneFrame(sparse(directory("a"), 0, 1)))
	two := pieces("a", "1", "2")
	c.invalid(Whole, "T5-continued-directory", "A directory is flagged as continued.", frameEach(two[0], flagged(directory("a"), build.Continued)))
	c.invalid(Whole, "T5-unfinished-directory", "A directory is flagged as unfinished.", frameEach(flagged(directory("a"), build.Unfinished), two[1]))
	c.invalid(Files, "T5-continued-second", "A continued item is not the first of its frame.", func(a *build.Archive) {
		a.Frame(two[0]).Frame(flagged(two[1], build.Unfinished), two[1]).Finish()
	})
	c.invalid(Files, "T5-unfinished-early", "An unfinished item is not the last of its frame.", oneFrame(two[0], file("b", "2")))
	c.invalid(Files, "T5-xattrs-continued", "A continued item has extended attributes.", frameEach(two[0], withXattrs(two[1], "user.a", "")))
	c.invalid(Files, "T5-xattrs-hard-link", "A hard link has extended attributes.", oneFrame(file("a", "1"), withXattrs(hardLink("b", "a"), "user.a", "")))
	inPage := func(flag byte) recipe {
		return oneFrame(file("a", "1")).onIndexed(0, func(it *item) { it.Flags |= flag })
	}
	c.invalid(Index, "T5-continued-page", "An item of a page is flagged as continued.", inPage(build.Continued))
	c.invalid(Index, "T5-unfinished-page", "An item of a page is flagged as unfinished.", inPage(build.Unfinished))
	c.invalid(Index, "T5-xattrs-page", "An item of a page is flagged as having extended attributes.", inPage(build.HasXattrs))
}

func invalidItems(c *catalogue) {
	for _, v := range []struct {
		name, reason string
		item         item
	}{
		{"T7-empty", "A path is empty.", file("", "1")},
		{"T7-long", "A path has 65,536 bytes.", file(long(65536), "1")},
		{"T8-absolute", "A path starts with a slash.", file("/a", "1")},
		{"T8-trailing-slash", "A path ends with a slash.", directory("a/")},
		{"T8-double-slash", "A path has two slashes in a row.", file("a//b", "1")},
		{"T8-dot", "A path is a dot.", directory(".")},
		{"T8-dot-part", "A part of a path is a dot.", file("a/./b", "1")},
		{"T8-dot-dot-first", "A path starts with two dots.", file("../a", "1")},
		{"T8-dot-dot-last", "A path ends with two dots.", directory("a/..")},
		{"T9-mode", "A mode is 010000.", item{Path: "a", Mode: 0o10000}},
		{"T9-mode-33-bits", "A mode is 2^32.", item{Path: "a", Mode: 1 << 32}},
		{"T9-user", "A user id is 2^32.", item{Path: "a", UID: 1 << 32}},
		{"T9-group", "A group id is 2^32.", item{Path: "a", GID: 1 << 32}},
		{"T9-major", "A major device number is 2^32.", item{Path: "a", Type: spec.CharDevice, Major: 1 << 32}},
		{"T9-minor", "A minor device number is 2^32.", item{Path: "a", Type: spec.BlockDevice, Minor: 1 << 32}},
		{"T10-user-long", "A user name has 256 bytes.", item{Path: "a", User: long(256)}},
		{"T10-group-long", "A group name has 256 bytes.", item{Path: "a", Group: long(256)}},
		{"T10-user-zero", "A user name holds a zero byte.", item{Path: "a", User: "a\x00"}},
		{"T10-group-zero", "A group name holds a zero byte.", item{Path: "a", Group: "\x00"}},
		{"T11-second", "A time has 1,000,000,000 nanoseconds.", item{Path: "a", Nanoseconds: 1e9}},
		{"T11-negative", "A time has -1 nanoseconds.", item{Path: "a", Nanoseconds: -1}},
		{"T11-33-bits", "A time has 2^32 nanoseconds.", item{Path: "a", Nanoseconds: 1 << 32}},
		{"T12-symlink-empty", "A symbolic link's target is empty.", symlink("a", "")},
		{"T12-symlink-long", "A symbolic link's target has 65,536 bytes.", symlink("a", long(65536))},
		{"T12-symlink-zero", "A symbolic link's target holds a zero byte.", symlink("a", "b\x00")},
		{"T12-hard-link-empty", "A hard link's target is empty.", hardLink("a", "")},
		{"T12-hard-link-long", "A hard link's target has 65,536 bytes.", hardLink("a", long(65536))},
		{"T12-hard-link-zero", "A hard link's target holds a zero byte.", hardLink("a", "b\x00")},
		{"T12-hard-link-dot-dot", "A hard link's target starts with two dots.", hardLink("a", "../b")},
	} {
		c.invalid(Index, v.name, v.reason, oneFrame(v.item))
	}
	c.invalid(Index, "T7-long-by-prefix", "A path of 65,536 bytes is a prefix and one byte.", oneFrame(directory(long(65535)), directory(long(65536))))
	c.invalid(Index, "T8-by-prefix", "A prefix and the rest of a path make up a part of two dots.", oneFrame(directory("a/.-"), directory("a/../b")))
}
