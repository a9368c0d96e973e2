package codec

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"
)

// fillers are what stands between the noise of a mixture. Each returns a source of bytes that cost next to nothing, or at most
// the given share of their size.
var fillers = []struct {
	name  string
	share float64
	start func(r *rand.Rand) func(n int) []byte
}{
	{"zeros", 0, func(*rand.Rand) func(int) []byte {
		return func(n int) []byte { return make([]byte, n) }
	}},
	{"the same random bytes", 0, func(r *rand.Rand) func(int) []byte {
		same := randomBytes(r, 4<<10, 256)
		return func(n int) (b []byte) {
			for len(b) < n {
				b = append(b, same...)
			}
			return b[:n]
		}
	}},
	{"lines of text", 0.6, func(r *rand.Rand) func(int) []byte {
		text := records(r, mixtureSize+MaxBlockSize)
		return func(n int) (b []byte) {
			b, text = text[:n], text[n:]
			return b
		}
	}},
}

const mixtureSize = 2 * MaxBlockSize

// TestNoPeriodHidesWhatCompresses mixes noise with bytes that compress, in records of many sizes and at any phase. Whatever the
// encoder's samples fall on, it must store little more than the noise.
func TestNoPeriodHidesWhatCompresses(t *testing.T) {
	r := seeded(26)
	noise := randomBytes(r, mixtureSize+MaxBlockSize, 256)
	periods := []int{205, 1000, 1025, 4100, 300 + r.IntN(5000), 5000 + r.IntN(100000)}
	for period := 256; period <= MaxBlockSize; period *= 2 {
		periods = append(periods, period)
	}
	if testing.Short() {
		periods = []int{1024, 4096}
	}
	for _, period := range periods {
		for _, filler := range fillers {
			for _, percent := range []int{6, 50, 90} {
				noisy := period * percent / 100
				phase := []int{0, r.IntN(period)}[r.IntN(2)]
				level := []int{1, 2, 2, 2, 3, 4, 6}[r.IntN(7)] // on longer data, level 3 has the finder of level 2
				fill := filler.start(r)
				var data []byte
				for len(data) < mixtureSize {
					data = append(append(data, noise[len(data):][:noisy]...), fill(period-noisy)...)
				}
				data = append(data[phase:len(data):len(data)], data[:phase]...)

				// Each record may take a few bytes for its match, and the random bytes of a filler are stored once.
				count := len(data) / period
				ideal := float64(count*(noisy+4)) + filler.share*float64(count*(period-noisy)) + float64(min(period-noisy, 4<<10))
				name := fmt.Sprintf("%d%% noise and %s, period %d, phase %d, level %d", percent, filler.name, period, phase, level)
				if size := len(encodeWhole(t, level, data)); float64(size) > 1.05*ideal {
					t.Errorf("%s: %d bytes, which is %.2f times what they hold", name, size, float64(size)/ideal)
				}
			}
		}
	}
}

// TestNoPeriodHidesChanceMatches has digits, on which matches lose to Huffman coding alone, with one byte of noise in each record.
func TestNoPeriodHidesChanceMatches(t *testing.T) {
	r := seeded(27)
	for _, period := range []int{205, 256, 1024, 1025} {
		data := randomBytes(r, MaxBlockSize, 4)
		for at := 0; at < len(data); at += period {
			data[at] = byte(r.Uint32())
		}
		alone := newEncoder(t, Huffman, 1).Encode(nil, data, []Piece{{Size: len(data)}})
		if size := len(encodeWhole(t, DefaultLevel, data)); size > len(alone) {
			t.Errorf("period %d: %d bytes, but Huffman coding alone takes %d", period, size, len(alone))
		}
	}
}

// TestRepeatsCrossFromRandomBlocks repeats noise in a block that does not look random as a whole, and the other way round.
// The two kinds of block have different finders.
func TestRepeatsCrossFromRandomBlocks(t *testing.T) {
	r := seeded(28)
	noise := randomBytes(r, 50<<10, 256)
	mixed := slices.Concat(noise, make([]byte, 20<<10))
	for _, level := range []int{1, 3, 4, 6, 8} {
		for _, files := range [][2][]byte{{noise, mixed}, {mixed, noise}} {
			pieces := []Piece{{Size: len(files[0])}, {Size: len(files[1])}}
			e, window := newEncoder(t, LZ, level), slices.Concat(files[0], files[1])
			checkRoundTrip(t, e, window, pieces)
			if pieces[1].Stored > len(noise)/20 {
				t.Errorf("level %d: a repeat of %d bytes after %d takes %d", level, pieces[1].Size, pieces[0].Size, pieces[1].Stored)
			}
		}
	}
}

func TestAnotherKindOfDataStartsABlock(t *testing.T) {
	r := seeded(29)
	const quarter = MaxBlockSize / 4
	for _, c := range []struct {
		name string
		data []byte
		want int
	}{
		{"prose", prose(r, MaxBlockSize), 1},
		{"noise", randomBytes(r, MaxBlockSize, 256), 1},
		{"prose, noise and records", slices.Concat(prose(r, quarter), randomBytes(r, 2*quarter, 256), records(r, quarter)), 3},
	} {
		checkRoundTrip(t, newEncoder(t, LZ, DefaultLevel), c.data, []Piece{{Size: len(c.data)}})
		blocks, err := describeAll(encodeWhole(t, DefaultLevel, c.data), len(c.data))
		if err != nil || len(blocks) != c.want {
			t.Errorf("%s: %d blocks, want %d: %v", c.name, len(blocks), c.want, err)
		}
	}
}

// TestARunTakesOneMatch has two bytes of noise between runs of zeros. zstd's level 3 takes 4.8 bytes for each run.
func TestARunTakesOneMatch(t *testing.T) {
	r := seeded(30)
	var data []byte
	runs := 0
	for ; len(data) < 5*MaxBlockSize; runs++ {
		data = append(append(data, make([]byte, r.IntN(300))...), randomBytes(r, 2, 256)...)
	}
	for level := 1; level <= 4; level++ {
		if size := len(encodeWhole(t, level, data)); float64(size) > 4.8*float64(runs) {
			t.Errorf("level %d: %d bytes for %d runs", level, size, runs)
		}
	}
}

func TestAWindowOfAFewBlocksIsSearchedHarder(t *testing.T) {
	data := records(seeded(31), 2*MaxBlockSize)
	if usual, quick := len(encodeWhole(t, DefaultLevel, data)), len(encodeWhole(t, 2, data)); usual > quick*97/100 {
		t.Errorf("the default level takes %d bytes, and level 2 %d", usual, quick)
	}
}
