package vectors

import (
	"bytes"
	"fmt"
	"math"
	"slices"

	"github.com/harc-format/harc/spec/internal/build"
)

var laneCounts = []int{1, 2, 4, 8, 16, 32, 64}

// The steep code has every length, and symbols from both ends of the alphabet.
const steepSymbols = "e\xFF\x00tao\x80\x7Finsh"

func steepCode() *build.Code {
	code := build.NewCode(steepSymbols, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 11)
	return &code
}

// storedStream is the archive of a file that is one stream.
func storedStream(data string, stream ...byte) recipe {
	return oneFile(build.Block{Data: []byte(data), Content: stream})
}

// coded is the archive of a file that is one stream, after edit has changed the stream or its code.
func coded(data []byte, code *build.Code, lanes int, edit func(*build.Stream)) recipe {
	s := build.NewStream(data, code, lanes)
	edit(&s)
	return storedStream(string(data), s.Bytes()...)
}

func invalidStreams(c *catalogue) {
	c.invalid(Files, "H1-raw", "A raw stream has width 1.", storedStream("ab", 0x10, 'a', 'b'))
	c.invalid(Files, "H1-run", "A run has width 8.", storedStream("aa", 0x81, 'a'))
	c.invalid(Files, "G2-no-stream", "A block ends before its stream.", storedStream("ab"))
	c.invalid(Files, "G2-raw", "A raw stream lacks its last byte.", storedStream("ab", 0, 'a'))
	c.invalid(Files, "G2-run", "A run lacks its byte.", storedStream("aa", 1))

	asIs := func(*build.Stream) {}
	c.invalid(Files, "H2-own", "A stream of 1 byte has 2 lanes.", coded([]byte("e"), steepCode(), 2, asIs))
	c.invalid(Files, "H2-english", "A stream of 63 bytes has 64 lanes.", coded(prose(63), nil, 64, asIs))

	withCode := func(edit func(*build.Code), lengths ...int) recipe {
		code := build.NewCode("abcdefghijklmnop", lengths...)
		return coded([]byte("aaa"), &code, 1, func(s *build.Stream) { edit(s.Code) })
	}
	lengths := func(lengths ...int) recipe { return withCode(func(*build.Code) {}, lengths...) }
	c.invalid(Files, "H3-top-0", "Top is 0.", storedStream("aaa", 2, 0, 1, 3, 3, 1, 0))
	c.invalid(Files, "H3-top-12", "Top is 12, although no code is that long.", withCode(func(c *build.Code) { c.Top = 12 }, 1, 1))
	c.invalid(Files, "H3-length-12", "A complete code has two lengths of 12.", lengths(1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 12))
	c.invalid(Files, "H3-length-0", "Beside a complete code, a symbol has length 0.", lengths(1, 1, -1))
	c.invalid(Files, "H3-length-0-by-remainder", "Beside a complete code, r makes a length 0.", withCode(func(c *build.Code) { c.K = 3 }, 1, 1, -1))
	c.invalid(Files, "H3-long-unary", "A q has 256 zero bits.", storedStream("\x00\x00", slices.Concat([]byte{2, 1, 1, 3}, make([]byte, 32), []byte{3, 1, 0})...))
	c.invalid(Files, "H4-empty-group", "A listed group has no symbols.", withCode(func(c *build.Code) { c.Empty = 1 }, 1, 1))
	c.invalid(Files, "H5-three-halves", "Three symbols have length 1.", lengths(1, 1, 1))
	c.invalid(Files, "H5-barely", "A code has one 11-bit code too many.", lengths(1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 11, 11))
	c.invalid(Files, "H5-wrapping", "The sum over a code is 33, which is 1 in 16 bits of 2^-11.", withCode(func(c *build.Code) { copy(c.Lengths[128:], slices.Repeat([]int{1}, 64)) }, 1, 1))
	c.invalid(Files, "H6-barely", "A code lacks one 11-bit code.", lengths(1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11))
	c.invalid(Files, "H6-one-symbol", "A code has one symbol.", lengths(1))
	c.invalid(Files, "H6-no-symbols", "A code has no symbols.", withCode(func(c *build.Code) { c.Lengths['a'] = 0 }, 1))
	c.invalid(Files, "G3-code-lengths", "The padding after the code lengths is not zero.", withCode(func(c *build.Code) { c.Dirty = true }, 1, 1))
	c.invalid(Files, "G2-code-lengths", "A piece ends in the code lengths.", storedStream("aaa", 2, 0x02, 1, 7))

	c.invalid(Files, "G3-lane-sizes", "The padding after the lane sizes is not zero.", coded(prose(9), nil, 2, func(s *build.Stream) { s.Width, s.Dirty = 3, true }))
	c.invalid(Files, "G1-lane-base", "The base of the lane sizes ends with a needless zero byte.", storedStream(" ", 9, 0x81, 0, 0))
	c.invalid(Files, "G2-lane-base-wrapping", "A lane's size is 2^64 + 1.", coded([]byte(" "), nil, 1, func(s *build.Stream) { s.Base = math.MaxUint64 }))
	c.invalid(Files, "G2-lane", "A piece ends in a lane.", storedStream(sentence, cut(-1)(build.NewStream([]byte(sentence), nil, 4).Bytes())...))
	c.invalid(Files, "H7-empty-lane", "A lane has no bytes.", storedStream(" ", 9, 0))
}

// invalidLanes spoils one lane, in streams short and long enough for each of a decoder's loops.
func invalidLanes(c *catalogue) {
	for _, shape := range []struct{ lanes, perLane int }{{1, 9}, {4, 201}, {8, 201}, {64, 17}, {16, 1001}, {32, 1001}, {64, 1001}} {
		name, n := fmt.Sprintf("%d-lanes-of-%d", shape.lanes, shape.perLane), shape.lanes*shape.perLane
		// Each lane holds one bit more than some whole bytes, and that bit is zero.
		code := build.NewCode("ab", 1, 1)
		data := append(drawn(n-shape.lanes, "ab"), bytes.Repeat([]byte("a"), shape.lanes)...)
		spoilt := func(data []byte, edit func([]byte) []byte) recipe {
			return coded(data, &code, shape.lanes, func(s *build.Stream) {
				s.Lanes[shape.lanes*2/3], s.Base = edit(s.Lanes[shape.lanes*2/3]), 0
			})
		}
		c.invalid(Files, "H7-"+name, "A lane lacks its last byte, which is zero.", spoilt(data, cut(-1)))
		c.invalid(Files, "H8-"+name, "A zero byte follows a lane that has no padding.", spoilt(data[:n-shape.lanes], func(b []byte) []byte { return append(b, 0) }))
		c.invalid(Files, "G3-"+name, "The last padding bit of a lane is set.", spoilt(data, flip(-1)))
	}
	c.invalid(Files, "H7-all-lanes-far-too-short", "A stream of 256 KiB has 64 lanes of one byte.", storedStream(long(build.MaxBlock), append([]byte{15, 1}, bytes.Repeat([]byte{255}, 64)...)...))
}

func validStreams(c *catalogue) {
	for _, lanes := range laneCounts {
		forms := func(sizes ...int) recipe {
			return func(a *build.Archive) {
				var own, english []build.Block
				for _, n := range sizes {
					own = append(own, build.Plain(drawn(n, steepSymbols), build.Coded(steepCode(), lanes)))
					english = append(english, build.Plain(append(prose(n/2), noise(n-n/2)...), build.Coded(nil, lanes)))
				}
				a.Frame(storedAs("english", english...), storedAs("own", own...)).Finish()
			}
		}
		c.valid(fmt.Sprint("lanes-", lanes), "Both coded forms have this many lanes, with one byte each and with uneven shares.", forms(lanes, 2*lanes-1, 6*lanes+1))
		c.valid(fmt.Sprint("lanes-", lanes, "-long"), "Both coded forms have this many lanes in long streams.", forms(5003, build.MaxBlock))
	}
	c.valid("lanes-lopsided", "Lanes of 1-bit codes stand beside lanes of 11-bit codes.", func(a *build.Archive) {
		var blocks []build.Block
		for _, lanes := range laneCounts[1:] {
			for _, pattern := range []string{"eh", "he"} {
				blocks = append(blocks, build.Plain(bytes.Repeat([]byte(pattern), 200*lanes), build.Coded(steepCode(), lanes)))
			}
		}
		oneFile(blocks...)(a)
	})

	var widths, parameters []build.Block
	for width := range 16 {
		s := build.NewStream([]byte("eeee"), nil, 4)
		s.Width, s.Base = width, uint64(1-width%2)
		widths = append(widths, build.Block{Data: []byte("eeee"), Content: s.Bytes()})
	}
	c.valid("lane-widths", "Lane sizes have every width, above a base of 0 or 1.", oneFile(widths...))
	for k := range 4 {
		steep, flat := steepCode(), build.NewCode("\x00\x01", 1, 1)
		steep.K, flat.K, flat.Top, flat.Groups = k, k, 11, k+1
		parameters = append(parameters, build.Plain([]byte(steepSymbols), build.Coded(steep, 1)), build.Plain([]byte{0, 0, 0}, build.Coded(&flat, 1)))
	}
	c.valid("code-lengths", "Code lengths have every k and g, a top that no code reaches, empty bytes of groups, and unused symbols.", oneFile(parameters...))

	alphabet := make([]byte, 256)
	for i := range alphabet {
		alphabet[i] = byte(i)
	}
	c.valid("english-alphabet", "Each byte value is coded with the English lengths.", oneFile(build.Plain(alphabet, build.Coded(nil, 1))))
	for _, v := range []struct {
		name, reason string
		lengths      []int
	}{
		{"flat", "All 256 symbols have 8 bits.", slices.Repeat([]int{8}, 256)},
		{"deep", "All but a few of 256 symbols have 11 bits.", slices.Concat(slices.Repeat([]int{11}, 252), []int{9, 3, 2, 1})},
		{"two-symbols", "Two symbols have 1 bit.", []int{1, 1}},
	} {
		code, symbols := build.NewCode(string(alphabet), v.lengths...), alphabet[:len(v.lengths)]
		c.valid("code-"+v.name, v.reason, oneFile(build.Plain(symbols, build.Coded(&code, 4))))
		c.valid("code-"+v.name+"-long", v.reason, oneFile(build.Plain(drawn(20000, string(symbols)), build.Coded(&code, 64))))
	}
}
