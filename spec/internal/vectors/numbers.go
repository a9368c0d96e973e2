package vectors

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"slices"

	"github.com/harc-format/harc/spec/internal/build"
)

type field = build.Field

// withNumbers gives the archive a header that requires numbers.
func (r recipe) withNumbers() recipe {
	return func(a *build.Archive) {
		a.Bytes = build.Header(1, build.FeatureNumbers)
		r(a)
	}
}

// carrying returns bytes whose sums and differences often carry through several places.
func carrying(size int) []byte {
	random, data := rand.NewPCG(uint64(size), 0), make([]byte, size)
	for i := range data {
		data[i] = "\x00\xFF\x80\x7F\x01\x81\x00\xFF\x3C\xD5"[random.Uint64()%10]
	}
	return data
}

// numbers returns a block of numbers of the given size with raw planes.
func numbers(size, row int, fields ...field) build.Block {
	return build.NewNumbers(carrying(size), row, fields...).Block(build.Raw)
}

func invalidNumbers(c *catalogue) {
	invalid := func(name, reason string, blocks ...build.Block) {
		c.invalid(Files, name, reason, oneFile(blocks...).withNumbers())
	}
	one, two, rows := field{Width: 1}, field{Width: 2}, field{Width: 1, Above: true}
	pairs := build.NewNumbers([]byte("a1a2a3a4"), 0, two)
	sound := pairs.Block(build.Raw)
	withFirstPlane := func(blocks ...build.Block) build.Block { return pairs.BlockOf(blocks, []build.Block{raw("1234")}) }

	c.invalid(Files, "B1-numbers-without-feature", "A block holds numbers, and the header does not require them.", oneFile(sound))
	c.invalid(Index, "B1-numbers-in-column", "A block of a table's column holds numbers.", sample.onTable(func(t *build.Table) {
		_, t.Blocks[build.Names] = build.Piece(build.NewNumbers(t.Columns[build.Names], 0, one).Block(build.Raw))
	}).withNumbers())
	invalid("N1-matches", "A block of numbers has the bit for matches.", withFlags(sound, build.HasMatches, 0))
	invalid("N1-filter", "A block of numbers has a filter.", withFlags(sound, build.X86, 0))
	invalid("N2-none", "A tuple has no fields.", numbers(4, 0))
	invalid("N2-many", "A tuple has 65 fields.", numbers(65, 0, slices.Repeat([]field{one}, 65)...))
	invalid("N3-float", "A field of one byte is a float.", numbers(4, 0, field{Width: 1, Float: true}))
	invalid("N4-part", "A block of 7 bytes has tuples of 2.", numbers(7, 0, two))
	invalid("N5-short", "A row has 31 tuples.", numbers(40, 31, rows))
	invalid("N5-long", "A row has all the block's tuples.", numbers(40, 40, rows))
	invalid("N6-filter", "A block of a plane has a filter.", withFirstPlane(build.Filtered([]byte("aaaa"), build.X86, 0)))
	invalid("N6-nested", "A block of a plane holds numbers.", withFirstPlane(build.NewNumbers([]byte("aaaa"), 0, two).Block(build.Raw)))

	invalid("B2-past-plane", "A block is larger than its plane.", withFirstPlane(raw("aaaa1"), raw("2")))
	early := build.NewMatches([]byte("a"), []sequence{{Length: 4, Distance: 1}}, "").Block(build.Raw)
	invalid("B7-before-planes", "A match in a plane starts in the block before the numbers.", raw("a"), withFirstPlane(early))
	invalid("G2-no-plane", "A piece ends before the last plane.", pairs.BlockOf([]build.Block{raw("aaaa")}))
	invalid("G2-no-fields", "A piece ends among the fields.", build.Block{Data: sound.Data, Flags: sound.Flags, Content: []byte{2, 0}})
}

func validNumbers(c *catalogue) {
	valid := func(name, reason string, blocks ...build.Block) {
		c.valid("numbers-"+name, reason, oneFile(blocks...).withNumbers())
	}
	valid("unused", "The header requires numbers, and there are none.", raw("1"))
	for width := 1; width <= 8; width++ {
		var blocks []build.Block
		for order := range 4 {
			blocks = append(blocks, numbers(width*(67+order), 0, field{Width: width, Order: order, Big: order%2 == width%2}))
		}
		valid(fmt.Sprint("width-", width), fmt.Sprintf("Numbers of %d bytes have each order, and both byte orders.", width), blocks...)
	}
	valid("rows", "A row has 32 tuples, and all but one. It goes with orders, and with a field that does not use it.",
		numbers(3*100, 32, field{Width: 3, Above: true}),
		numbers(5*70, 69, field{Width: 1, Order: 1}, field{Width: 4, Order: 3, Above: true, Big: true}))
	valid("floats", "Floats have 2, 4 and 8 bytes and both byte orders, and one has an order and rows.", numbers(17*70, 33,
		field{Width: 2, Float: true}, field{Width: 4, Float: true, Big: true}, field{Width: 8, Float: true},
		field{Width: 3, Float: true, Order: 1, Above: true}))
	valid("one-tuple", "A block has one tuple, of 64 fields of 8 bytes.", numbers(512, 0, slices.Repeat([]field{{Width: 8, Order: 3}}, 64)...))

	twins := build.NewNumbers([]byte("aabbccddeeff"), 0, field{Width: 2})
	same := build.NewMatches([]byte("abcdef"), []sequence{{Length: 6, Distance: 6}}, "").Block(build.Raw)
	again := build.NewMatches(twins.Data, []sequence{{Length: 9, Distance: 11}}, "").Block(build.Raw)
	valid("matches", "A plane has two blocks, the next matches it, and a later block matches the tuples.",
		twins.BlockOf([]build.Block{raw("ab"), raw("cdef")}, []build.Block{same}), again)
	valid("among-filters", "Numbers stand between filtered blocks.",
		build.Filtered([]byte("\xE8\x01\x00\x00\x00"), build.X86, 7), numbers(10, 0, field{Width: 5, Order: 1}),
		build.Filtered([]byte("\x01\x00\x00\x94"), build.ARM64, 8))
	c.valid("numbers-copied", "A copy takes tuples, and not planes.", func(a *build.Archive) {
		a.Bytes = build.Header(1, build.FeatureCopies|build.FeatureNumbers)
		a.Frame(storedAs("a", numbers(40, 0, field{Width: 4, Order: 2})))
		a.FrameWithSources([]int{0}, copying("b", "", build.Copy{Start: 3, Length: 30})).Finish()
	})
	c.cost = Large
	valid("largest", "A block of numbers has 262,144 bytes.",
		build.NewNumbers(bytes.Repeat([]byte("12345678"), build.MaxBlock/8), 0, field{Width: 8, Float: true}).Block(build.Run))
	c.cost = Small
}
