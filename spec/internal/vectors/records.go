package vectors

import (
	"bytes"
	"slices"

	"github.com/harc-format/harc/spec/internal/build"
)

// flip changes one bit at an offset, which counts from the end if it is negative.
func flip(offset int) func([]byte) []byte {
	return func(b []byte) []byte {
		b[(offset+len(b))%len(b)] ^= 1
		return b
	}
}

// cut ends the archive at an offset, which counts from the end if it is negative.
func cut(offset int) func([]byte) []byte {
	return func(b []byte) []byte { return b[:(offset+len(b))%len(b)] }
}

func withHeader(version, features uint32) recipe {
	return sample.patched(func(b []byte) []byte { return append(build.Header(version, features), b[build.HeaderSize:]...) })
}

func invalidArchives(c *catalogue) {
	c.invalid(Index, "A1-magic", "One bit of the magic is wrong.", sample.patched(func(b []byte) []byte { return build.Reseal(flip(7)(b)) }))
	c.invalid(Index, "A1-short", "There are three bytes, and they are not the start of the magic.", sample.patched(cut(3)).patched(flip(2)))
	c.invalid(Index, "A2-checksum", "One bit of the header's checksum is wrong.", sample.patched(flip(23)))
	c.invalid(Index, "A2-before-version", "The version is damaged, which is not the same as unknown.", sample.patched(flip(9)))
	c.invalid(Index, "A3-version-0", "The version is 0.", withHeader(0, 0))
	c.invalid(Index, "A3-version-2", "The version is 2.", withHeader(2, 0))
	c.invalid(Index, "A4-feature-0", "Feature bit 0 is set.", withHeader(1, 1))
	c.invalid(Index, "A4-feature-31", "Feature bit 31 is set.", withHeader(1, 1<<31))

	c.invalid(Whole, "A5-frame-after-page", "A frame follows a page.", func(a *build.Archive) {
		a.Frame(file("a", "1")).Page(a.Index[0]).Frame(file("b", "2")).Page(a.Index[1]).PageList().Trailer()
	})
	c.invalid(Whole, "A5-page-after-list", "A page follows the page list.", func(a *build.Archive) {
		a.Frame(file("a", "1")).Pages().PageList().Pages().Trailer()
	})
	c.invalid(Whole, "A5-two-lists", "There are two page lists.", func(a *build.Archive) {
		a.Frame(file("a", "1")).Pages().PageList().PageList().Trailer()
	})
	c.invalid(Index, "A5-no-list", "The trailer follows the pages.", func(a *build.Archive) { a.Frame(file("a", "1")).Pages().Trailer() })

	c.invalid(Index, "A6-no-bytes", "There are no bytes at all.", sample.patched(cut(0)))
	c.invalid(Index, "A6-in-magic", "The archive ends in its magic.", sample.patched(cut(7)))
	c.invalid(Index, "A6-in-header", "The archive ends in its header.", sample.patched(cut(20)))
	c.invalid(Index, "A6-header-only", "The archive ends after its header.", sample.patched(cut(build.HeaderSize)))
	c.invalid(Index, "A6-in-record-header", "The archive ends in a record header.", sample.patched(cut(40)))
	c.invalid(Index, "A6-in-frame", "The archive ends in a frame.", sample.patched(cut(80)))
	c.invalid(Index, "A6-no-trailer", "The archive ends after its page list.", sample.patched(cut(-build.TrailerSize)))
	c.invalid(Index, "A6-in-trailer", "The last byte is missing.", sample.patched(cut(-1)))

	c.invalid(Index, "A7-zero-byte", "A zero byte follows the trailer.", sample.patched(func(b []byte) []byte { return append(b, 0) }))
	c.invalid(Index, "A7-two-archives", "A second archive follows the first.", sample.patched(func(b []byte) []byte { return bytes.Repeat(b, 2) }))
	c.invalid(Whole, "A7-two-trailers", "A second trailer follows the first.", func(a *build.Archive) { a.Frame(sampleItems...).Finish().Trailer() })
}

func invalidRecords(c *catalogue) {
	for _, kind := range []struct {
		number byte
		name   string
		scope  Scope
	}{
		{build.Frame, "frame", Files}, {build.Page, "page", Index}, {build.PageList, "page-list", Index},
		{build.Parity, "parity", Whole}, {build.Trailer, "trailer", Index},
	} {
		base := sample
		if kind.number == build.Parity {
			base = protected(plainGeometry)
		}
		flipped := func(offset int) recipe {
			return base.onRecord(kind.number, func(r *build.Record) { r.EditHeader = func(h []byte) { h[offset] ^= 1 } })
		}
		c.invalid(kind.scope, "R1-"+kind.name, "One bit of a sync mark is wrong.", flipped(3))
		c.invalid(kind.scope, "R4-"+kind.name, "A reserved bit of a record header is set.", flipped(5+int(kind.number)%3))
		c.invalid(kind.scope, "R7-"+kind.name, "One bit of a head's checksum is wrong.", flipped(23))
		c.invalid(kind.scope, "R8-"+kind.name, "One bit of a body's checksum is wrong.", flipped(31))
		if kind.scope == Index {
			c.invalid(Index, "R6-"+kind.name, "A record that may have no body has one.", sample.onRecord(kind.number, func(r *build.Record) { r.Body = []byte{0} }))
		}
	}
	c.invalid(Whole, "R1-gap", "A stray byte stands between two records.", func(a *build.Archive) {
		a.Frame(sampleItems...)
		a.Bytes = append(a.Bytes, 0)
		a.Finish()
	})
	c.invalid(Files, "R2-frame", "One bit of a record header's checksum is wrong.", sample.patched(flip(build.HeaderSize+39)))
	c.invalid(Index, "R2-seed", "The trailer's checksum is seeded with 0 instead of its offset.", sample.patched(func(b []byte) []byte {
		return slices.Concat(b[:len(b)-build.TrailerSize], build.Record{Kind: build.Trailer, Head: b[len(b)-24:]}.At(0))
	}))
	unknown := func(kind byte) recipe {
		return func(a *build.Archive) { a.Frame(sampleItems...).Record(build.Record{Kind: kind}).Finish() }
	}
	c.invalid(Whole, "R3-kind-0", "An empty record has kind 0.", unknown(0))
	c.invalid(Whole, "R3-kind-6", "An empty record has kind 6.", unknown(6))
	claim := func(offset int) recipe {
		return sample.onRecord(build.Frame, func(r *build.Record) { r.EditHeader = func(h []byte) { le.PutUint32(h[offset:], 32*miB+1) } })
	}
	c.invalid(Files, "R5-head-claimed", "A record header claims a head of 32 MiB and one byte.", claim(8))
	c.invalid(Files, "R5-body-claimed", "A record header claims a body of 32 MiB and one byte.", claim(12))
}
