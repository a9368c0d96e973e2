package vectors

import (
	"bytes"
	"fmt"
	"slices"

	"github.com/harc-format/harc/spec/internal/build"
)

type sequence = build.Sequence

func raw(data string) build.Block { return build.Plain([]byte(data), build.Raw) }

// unchanged is the archive of a file whose blocks are stored just as they are, none marked as the last.
func unchanged(data string, blocks ...build.Block) recipe {
	it := file("a", data)
	it.Blocks = []byte{}
	for _, b := range blocks {
		it.Blocks = append(it.Blocks, b.Bytes()...)
	}
	return oneFrame(it)
}

func withFlags(b build.Block, flags byte, base uint64) build.Block {
	b.Flags, b.Base = b.Flags|flags, base
	return b
}

func invalidBlocks(c *catalogue) {
	c.invalid(Files, "B1-bit-4", "A block has reserved bit 4.", oneFile(withFlags(raw("abc"), 1<<4, 0)))
	c.invalid(Files, "B1-bit-7", "A block has reserved bit 7.", oneFile(withFlags(raw("abc"), 1<<7, 0)))
	c.invalid(Files, "B1-filter-3", "A block has filter 3.", oneFile(withFlags(raw("abc"), 3<<2, 0)))
	c.invalid(Index, "B1-in-column", "A block of a table's column has a reserved bit.", sample.onTable(func(t *build.Table) {
		_, t.Blocks[build.Names] = build.Piece(withFlags(raw(string(t.Columns[build.Names])), 1<<5, 0))
	}))
	tooLarge := build.Plain(make([]byte, build.MaxBlock+1), build.Run)
	c.invalid(Files, "B2-empty", "A block has no bytes.", oneFile(build.Block{}, raw("abc")))
	c.invalid(Files, "B2-large", "A block has 262,145 bytes.", oneFile(tooLarge, raw("abc")))
	c.invalid(Files, "B2-large-last", "A piece's last block has 262,145 bytes.", oneFile(tooLarge))
	c.invalid(Files, "B2-not-marked", "A block holds the rest of its piece and is not marked as the last.", unchanged("abc", raw("abc")))
	c.invalid(Files, "B2-past-piece", "A block is larger than its piece.", unchanged("abc", raw("abcd")))
	c.invalid(Files, "B3-base", "A filter base is 2^28.", oneFile(withFlags(raw("abc"), build.X86, 1<<28)))
	c.invalid(Files, "B3-base-33-bits", "A filter base is 2^32.", oneFile(withFlags(raw("abc"), build.ARM64, 1<<32)))
	last := withFlags(raw("abc"), build.LastBlock, 0)
	c.invalid(Files, "B4-left-over", "A block follows the last block of a piece.", unchanged("abc", last, last))
	c.invalid(Files, "B4-empty-piece", "An empty piece has a block.", unchanged("", build.Block{Flags: build.LastBlock}))
	c.invalid(Files, "G2-no-blocks", "A piece has a size and no blocks.", unchanged("abc"))
	c.invalid(Files, "G2-no-last-block", "A piece ends after a block that is not its last.", unchanged("abc", raw("ab")))
	c.invalid(Files, "G2-into-next-piece", "A piece's last byte is counted as the next piece's.", oneFrame(
		edited(file("a", "123"), func(it *item) { it.Stored-- }), edited(file("b", "456"), func(it *item) { it.Stored++ })))
	c.invalid(Files, "G1-block-size", "A block's size ends with a needless zero byte.", oneFrame(item{Path: "a", Data: []byte("ab"), Blocks: []byte{0, 0x81, 0, 0, 'a', 2, 0, 'b'}}))
}

// ordinary returns n unremarkable sequences, which can start a window.
func ordinary(n int) (sequences []sequence) {
	for i := range n {
		sequences = append(sequences, sequence{Literals: sentence[i%50:][:1+i%5], Length: 3 + i%11, Distance: 1 + i*2/3})
	}
	return sequences
}

// matched is the archive of one block with matches, after edit has spoilt its streams.
func matched(sequences []sequence, edit func(*build.Matches)) recipe {
	m := build.NewMatches(nil, sequences, "end")
	edit(m)
	return oneFile(m.Block(build.Raw))
}

func invalidMatches(c *catalogue) {
	asIs := func(*build.Matches) {}
	few := []sequence{{Literals: "abcdefgh", Length: 4, Distance: 5}}
	c.invalid(Files, "B5-no-sequences", "A block with matches has no sequences.", matched(nil, asIs))
	c.invalid(Files, "B5-sequences", "A block of 15 bytes has 6 sequences.", matched(few, func(m *build.Matches) { m.Tokens, m.Codes = make([]byte, 6), make([]byte, 6) }))
	c.invalid(Files, "B5-literals", "A block of 15 bytes has 16 literals.", matched(few, func(m *build.Matches) { m.Literals = prose(16) }))
	c.invalid(Files, "B5-length-bytes", "A block of 15 bytes has 16 length bytes.", matched(few, func(m *build.Matches) { m.Lengths = make([]byte, 16) }))
	c.invalid(Files, "B7-second", "The recent distance 4 is used when the window has 3 bytes.", matched([]sequence{{Literals: "abc", Length: 3, Distance: 4, Recent: build.Second}}, asIs))
	c.invalid(Files, "B7-empty-window", "A window starts with a match.", matched([]sequence{{Length: 3, Distance: 1, Recent: build.First}}, asIs))
	earlier := build.NewMatches([]byte("abc"), []sequence{{Length: 3, Distance: 3}}, "")
	c.invalid(Files, "B7-earlier-frame", "A match reaches into the frame before.", frameEach(file("a", "abc"), storedAs("b", earlier.Block(build.Raw))))
	c.invalid(Files, "B9-none", "A token needs a length byte and there is none.", matched(few, func(m *build.Matches) { m.Lengths = nil }))
	c.invalid(Files, "G3-extra-bits", "The padding after the extra bits is not zero.", matched(few, func(m *build.Matches) { m.Dirty = true }))
	short := build.NewMatches(nil, few, "end").Block(build.Raw)
	short.Content = cut(-1)(short.Content)
	c.invalid(Files, "G2-extra-bits", "The extra bits are missing.", oneFile(short))

	// Decoders have a fast loop and a careful one, so each of these faults stands both alone and among many sequences.
	for _, around := range []int{0, 150} {
		where := map[bool]string{true: "-alone", false: "-among-many"}[around == 0]
		before := len(build.NewMatches(nil, ordinary(around), "").Data)
		spoilt := func(s sequence, edit func(*build.Matches)) recipe {
			return matched(slices.Concat(ordinary(around), []sequence{s}, ordinary(around)), edit)
		}
		near := sequence{Literals: "abc", Length: 40, Distance: 1}
		c.invalid(Files, "B6-91"+where, "An offset code is 91.", spoilt(near, func(m *build.Matches) { m.Codes[around] = 91 }))
		c.invalid(Files, "B6-130"+where, "An offset code is 130.", spoilt(near, func(m *build.Matches) { m.Codes[around] = 130 }))
		c.invalid(Files, "B7-one-byte"+where, "A match starts one byte before the window.", spoilt(sequence{Literals: "abc", Length: 4, Distance: before + 4}, asIs))
		c.invalid(Files, "B7-farthest"+where, "A match has the largest distance that a code can give.", spoilt(sequence{Literals: "abc", Length: 4, Distance: 20*miB - 4}, asIs))
		c.invalid(Files, "B8-one-byte"+where, "The sequences ask for one literal too many.", spoilt(near, func(m *build.Matches) { m.Literals = cut(-4)(m.Literals) }))
		c.invalid(Files, "B8-longest"+where, "A run has the largest length that can be stored.", spoilt(near, func(m *build.Matches) {
			m.Tokens[around], m.Lengths = 7<<5, bytes.Repeat([]byte{255}, 4)
		}))
		c.invalid(Files, "B9-left-over"+where, "A length byte is left over.", spoilt(near, func(m *build.Matches) { m.Lengths = append(m.Lengths, 0) }))
		c.invalid(Files, "B9-cut"+where, "A long extra length lacks its last byte.", spoilt(sequence{Literals: "a", Length: 300, Distance: 1}, func(m *build.Matches) { m.Lengths = m.Lengths[:3] }))
		c.invalid(Files, "B10-short"+where, "The literals and matches are one byte short.", spoilt(near, func(m *build.Matches) { m.Data = append(m.Data, 0) }))
		c.invalid(Files, "B10-literals"+where, "The last literals are one byte too many.", spoilt(near, func(m *build.Matches) { m.Data = cut(-1)(m.Data) }))
		c.invalid(Files, "B10-match"+where, "The last match is one byte too long.", spoilt(near, func(m *build.Matches) { m.Data, m.Literals = cut(-4)(m.Data), cut(-3)(m.Literals) }))
		c.invalid(Files, "B10-longest"+where, "A match has the largest length that can be stored.", spoilt(near, func(m *build.Matches) { m.Lengths = bytes.Repeat([]byte{255}, 4) }))
	}
}

// machineCode returns n bytes that are dense in calls of both kinds and in near misses.
func machineCode(n int) []byte { return drawn(n, "\xE8\xE8\x00\x00\xFF\x94\x97\x98\x01") }

func validBlocks(c *catalogue) {
	c.valid("blocks-split", "Small blocks of different forms make up one piece.", oneFile(
		raw("a"), build.Plain([]byte("bbb"), build.Run), build.Plain(prose(200), build.Coded(nil, 2)), raw("c")))
	for _, filter := range []struct {
		name string
		flag byte
	}{{"x86", build.X86}, {"arm64", build.ARM64}} {
		var blocks []build.Block
		for i, base := range []uint32{0, 1, 2, 3, 1<<24 - 20, 1<<25 - 20, 1<<28 - 1} {
			blocks = append(blocks, build.Filtered(machineCode(200+i), filter.flag, base))
		}
		c.valid("filter-"+filter.name, "Filtered blocks of odd sizes have odd and extreme bases.", oneFile(blocks...))
		c.valid("filter-"+filter.name+"-long", "A whole block is filtered.", oneFile(build.Filtered(machineCode(build.MaxBlock), filter.flag, 1<<28-1000)))
		blocks = nil
		for size := 1; size <= 10; size++ {
			blocks = append(blocks, build.Filtered([]byte("\xE8\x01\x02\x94\x00\xE8\x04\x97\x06\xFF")[:size], filter.flag, 77))
		}
		c.valid("filter-"+filter.name+"-ends", "Calls end at, and are cut off by, the ends of blocks.", oneFile(blocks...))

		code := machineCode(120)
		copied := build.NewMatches(build.Filter(code, filter.flag, 4000), []sequence{{Length: 120, Distance: 120}}, "").Block(build.Raw)
		refiltered := withFlags(copied, filter.flag, 4000)
		refiltered.Data = code
		c.valid("filter-"+filter.name+"-copied", "Matches copy filtered bytes, into a block without a filter and into one with it.",
			oneFrame(storedAs("a", build.Filtered(code, filter.flag, 4000)), storedAs("b", copied), storedAs("c", refiltered)))
	}
	c.valid("columns-coded", "The columns of tables are split, coded, filtered, and matched against an earlier column.",
		oneFrame(symlink("\xE8abc\xFFd", "\xE8abc\xFFd")).onTable(codeColumns))
}

// codeColumns expects the table of one link whose target is its path.
func codeColumns(t *build.Table) {
	for i, column := range t.Columns {
		_, t.Blocks[i] = build.Piece(build.Split(column, 2, build.Coded(nil, 2))...)
	}
	names, extras := t.Columns[build.Names], t.Columns[build.Extras]
	_, t.Blocks[build.Names] = build.Piece(build.Filtered(names, build.X86, 9))
	distance := len(slices.Concat(t.Columns[build.Names:build.Extras]...)) + 1
	match := build.NewMatches(nil, []sequence{{Literals: string(extras[:1]), Length: len(names) - 1, Distance: distance}}, string(extras[len(names):]))
	_, t.Blocks[build.Extras] = build.Piece(withFlags(match.Block(build.Raw), build.X86, 8))
}

func validMatches(c *catalogue) {
	block := func(window string, tail string, sequences ...sequence) build.Block {
		return build.NewMatches([]byte(window), sequences, tail).Block(build.Raw)
	}
	recent := block("", "",
		sequence{Literals: "abcd", Length: 3, Distance: 1, Recent: build.First}, sequence{Literals: "ef", Length: 3, Distance: 4, Recent: build.Second},
		sequence{Literals: "g", Length: 3, Distance: 1, Recent: build.Second}, sequence{Literals: "h", Length: 4, Distance: 9},
		sequence{Length: 3, Distance: 9, Recent: build.First}, sequence{Literals: "i", Length: 3, Distance: 1, Recent: build.Second},
		sequence{Literals: "j", Length: 5, Distance: 1}, sequence{Literals: "k", Length: 3, Distance: 1, Recent: build.Second},
		sequence{Literals: "l", Length: 5, Distance: 7}, sequence{Literals: "m", Length: 5, Distance: 6})
	c.valid("matches-recent", "Recent distances are used, swapped, spelt out again, and start afresh in a second block.", oneFile(recent, recent))
	c.valid("matches-earlier-file", "A file without literals is a copy of the start of the window.", oneFrame(
		file("a", "abcdef"), directory("b"), file("c", ""), storedAs("d", block("abcdef", "", sequence{Length: 6, Distance: 6}))))
	c.valid("matches-most-sequences", "A block has a sequence for every 3 bytes, and its streams are runs.", oneFile(raw("z"),
		build.NewMatches([]byte("z"), slices.Repeat([]sequence{{Length: 3, Distance: 1, Recent: build.First}}, build.MaxBlock/3), "z").Block(build.Run)))
	c.valid("matches-longest", "One match fills a whole block.", oneFile(raw("xyz"), block("xyz", "", sequence{Length: build.MaxBlock, Distance: 3})))
	c.valid("matches-longest-run", "One run and the shortest match fill a whole block.", oneFile(block("", "", sequence{Literals: string(prose(build.MaxBlock - 3)), Length: 3, Distance: 9})))

	var escapes, overlaps []sequence
	for _, extra := range []int{-1, 0, 1, 254, 255, 256} {
		escapes = append(escapes, sequence{Literals: string(prose(7 + extra)), Length: 34 + extra, Distance: 5})
	}
	escapes = append(escapes, sequence{Length: 34 + 255 + 0x010203, Distance: 77})
	c.valid("matches-extra-lengths", "Runs and matches have lengths around each escape.", oneFile(block("", "end", escapes...)))
	for distance := 1; distance <= 70; distance++ {
		for _, length := range []int{3, distance + 2, 33, 140} {
			overlaps = append(overlaps, sequence{Literals: sentence[distance:][:length%4], Length: length, Distance: distance})
		}
	}
	c.valid("matches-overlapping", "Matches overlap their own output at every distance up to 70.", oneFile(raw(sentence), block(sentence, "", overlaps...)))
	for _, lanes := range []int{1, 8, 64} {
		c.valid(fmt.Sprint("matches-english-", lanes), "All four streams of a block are coded with the English lengths.",
			oneFile(build.NewMatches(nil, slices.Concat(ordinary(100), escapes[:3]), "end").Block(build.Coded(nil, lanes))))
	}
	c.valid("matches-every-code", "Each offset code is used, up to the largest distance in a window of 16 MiB.", everyOffsetCode)
}

// everyOffsetCode puts a marker at each distance that it uses, so that a wrong distance gives other bytes.
func everyOffsetCode(a *build.Archive) {
	const codes, length = 88, 3
	window := make([]byte, 16*miB-(codes+1)*length)
	var sequences []sequence
	for i := range codes {
		n := i / 4
		sequences = append(sequences, sequence{Length: length, Distance: (4+i%4)<<n - 3 + 0x155555%(1<<n)})
	}
	sequences = append(sequences, sequence{Length: length, Distance: 16*miB - length})
	for i, s := range sequences {
		window[min(len(window)+i*length-s.Distance, len(window)-1)] = byte(i + 1)
	}
	a.Frame(item{Path: "a", Data: window}, storedAs("b", build.NewMatches(window, sequences, "").Block(build.Raw))).Finish()
}
