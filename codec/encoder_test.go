package codec

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/harc-format/harc/codec/internal/cpu"
	"github.com/harc-format/harc/codec/internal/guard"
)

// guarded returns two copies of b: one that ends at an unmapped page and one that starts at one.
func guarded(tb testing.TB, b []byte) [][]byte {
	copies := [][]byte{guard.Bytes(tb, len(b)), guard.BytesAtStart(tb, len(b))}
	for _, c := range copies {
		copy(c, b)
	}
	return copies
}

func cutIntoPieces(r *rand.Rand, size int) []Piece {
	pieces := []Piece{{}}
	for size > 0 {
		n := min(size, r.IntN(1<<r.IntN(21)))
		pieces = append(pieces, Piece{Size: n, Position: r.Int64N(1 << 40)})
		size -= n
	}
	return pieces
}

// checkRoundTrip requires that every tier writes the same bytes and reads them back, without leaving its buffers.
func checkRoundTrip(t *testing.T, e *Encoder, data []byte, pieces []Piece) {
	t.Helper()
	var want []byte
	eachTier(func(tier cpu.Tier) {
		for i, window := range guarded(t, data) {
			stored := e.Encode(nil, window, pieces)
			if want == nil {
				want = stored
			}
			if !bytes.Equal(stored, want) {
				t.Fatalf("%s writes other bytes than the portable tier for %d bytes", tier, len(data))
			}
			clear(window)
			if err := (&Decoder{Numbers: e.Numbers}).Decode(window, guarded(t, stored)[i], pieces); err != nil || !bytes.Equal(window, data) {
				t.Fatalf("%s: %d bytes did not come back: %v", tier, len(data), err)
			}
		}
	})
}

func TestRoundTrip(t *testing.T) {
	encoders := []*Encoder{newEncoder(t, Huffman, 1), newEncoder(t, English, 1), newEncoder(t, Store, 1)}
	for level := MinLevel; level <= MaxLevel; level++ {
		encoders = append(encoders, newEncoder(t, LZ, level))
	}
	for _, e := range encoders {
		t.Run(fmt.Sprint(e.method, e.level), func(t *testing.T) {
			r := seeded(uint64(e.level))
			for i, kind := range kinds {
				sizes := []int{0, 1 + r.IntN(8), r.IntN(100), r.IntN(5000)}
				if e.level <= DefaultLevel && !testing.Short() || i == e.level%3 {
					sizes = append(sizes, 66<<10+r.IntN(100))
				}
				for _, size := range sizes {
					checkRoundTrip(t, e, kind.make(r, size), []Piece{{Size: size}})
					checkRoundTrip(t, e, kind.make(r, size), cutIntoPieces(r, size))
				}
			}
		})
	}
}

func TestPieceOfSeveralBlocks(t *testing.T) {
	r := seeded(1)
	data := slices.Concat(prose(r, MaxBlockSize-1000), make([]byte, MaxBlockSize+2000), x86Code(r, MaxBlockSize))
	checkRoundTrip(t, newEncoder(t, LZ, DefaultLevel), data, []Piece{{Size: len(data)}})
}

// TestChangesOfStatisticsStartBlocks also runs the parsers on blocks that start inside a piece.
func TestChangesOfStatisticsStartBlocks(t *testing.T) {
	r := seeded(8)
	even, code := prose(r, 40<<10), x86Code(r, 40<<10)
	mixed := slices.Concat(even, records(r, 30<<10), randomBytes(r, 10<<10, 8))
	for level := 6; level <= MaxLevel; level++ {
		checkRoundTrip(t, newEncoder(t, LZ, level), mixed, []Piece{{Size: len(mixed)}})
		for _, c := range []struct {
			name        string
			data        []byte
			least, most int
		}{
			{"prose", even, 1, 2},
			{"three kinds of data", mixed, 3, 6},
			{"filtered code and records", slices.Concat(code, records(r, 20<<10)), 1, 1},
		} {
			blocks, err := describeAll(encodeWhole(t, level, c.data), len(c.data))
			if err != nil || len(blocks) < c.least || len(blocks) > c.most {
				t.Errorf("%s: level %d makes %d blocks, want %d to %d: %v", c.name, level, len(blocks), c.least, c.most, err)
			}
		}
	}
}

// TestMatchesAtTheEndOfALargeWindow moves the end of a repeat through the last bytes of a window that is too large to be copied
// and padded, where a kernel that compares whole vectors would read past it.
func TestMatchesAtTheEndOfALargeWindow(t *testing.T) {
	r := seeded(9)
	text := prose(r, 300)
	for _, level := range []int{4, 6, 8, 9} {
		e := newEncoder(t, LZ, level)
		for repeat := 40; repeat < 100; repeat += 7 {
			for _, tail := range []int{0, 1, 31, 33} {
				data := slices.Concat(make([]byte, 64<<10), text, text[:repeat], randomBytes(r, tail, 256))
				checkRoundTrip(t, e, data, []Piece{{Size: len(data)}})
			}
		}
	}
}

func TestLargestWindowAndDistance(t *testing.T) {
	if testing.Short() {
		t.Skip("slow under emulation")
	}
	data := make([]byte, MaxWindowSize)
	mark := prose(seeded(1), 4000)
	copy(data[8:], mark)
	twice := bytes.Clone(data)
	copy(twice[len(twice)-len(mark):], mark)
	for _, level := range []int{DefaultLevel, 5, 6} {
		if extra := len(encodeWhole(t, level, twice)) - len(encodeWhole(t, level, data)); extra > 100 {
			t.Errorf("level %d: a repeat from the far end of the window takes %d bytes", level, extra)
		}
	}
}

func TestOutputDoesNotDependOnEarlierWindows(t *testing.T) {
	r := seeded(2)
	other, data := slices.Concat(randomBytes(r, 5000, 256), prose(r, 70<<10)), prose(r, 9000)
	for level := MinLevel; level <= MaxLevel; level++ {
		e := newEncoder(t, LZ, level)
		e.Encode(nil, slices.Concat(other, data), []Piece{{Size: 5000}, {Size: len(other) - 5000}, {Size: len(data)}})
		if !bytes.Equal(e.Encode(nil, bytes.Clone(data), []Piece{{Size: len(data)}}), encodeWhole(t, level, data)) {
			t.Errorf("level %d: a used encoder writes other bytes than a new one", level)
		}
	}
}

func TestHigherLevelFamiliesAreSmaller(t *testing.T) {
	data := prose(seeded(3), 100<<10)
	previous := len(data)
	for _, level := range []int{1, 3, 5, 7, 9} {
		size := len(encodeWhole(t, level, data))
		if size >= previous {
			t.Errorf("level %d takes %d bytes, and the one before %d", level, size, previous)
		}
		previous = size
	}
}

func TestSizes(t *testing.T) {
	const n = 100 << 10
	r := seeded(4)
	noise := randomBytes(r, n, 256)
	dictionary := randomBytes(r, 16*200, 256)
	var identifiers []byte
	for len(identifiers) < n {
		identifiers = append(identifiers, dictionary[16*r.IntN(200):][:16]...)
	}
	for _, c := range []struct {
		name string
		data []byte
		most int
	}{
		{"random data hardly grows", noise, n + 2},
		{"a second copy of random data is found", slices.Concat(noise, noise), n + 100},
		{"short repeats in random-looking data are found", identifiers, n / 4},
		{"a run", make([]byte, n), 20},
		{"a short period", bytes.Repeat([]byte("abcdefg"), n/7), 30},
		{"chance matches do not beat Huffman coding", randomBytes(r, n, 16), n/2 + 200},
	} {
		for _, level := range []int{1, 3, 4, 5, 6, 7, 8, 9} {
			if size := len(encodeWhole(t, level, c.data)); size > c.most {
				t.Errorf("%s: level %d takes %d bytes, want at most %d", c.name, level, size, c.most)
			}
		}
	}
}

func TestFilterIsChosenByContent(t *testing.T) {
	r := seeded(5)
	object := bytes.Repeat([]byte{0x48, 0x89, 0xC7, 0xE8, 0, 0, 0, 0}, 4000)
	for _, c := range []struct {
		name, want string
		data       []byte
	}{
		{"x86 code", "x86", x86Code(r, 32000)},
		{"arm64 code", "arm64", arm64Code(r, 32000)},
		{"unlinked calls", "", object},
		{"text", "", prose(r, 32000)},
		{"noise", "", randomBytes(r, 32000, 240)},
	} {
		blocks, err := describeAll(encodeWhole(t, DefaultLevel, c.data), len(c.data))
		if err != nil || blocks[0].Filter != c.want {
			t.Errorf("%s: got %+v, %v; want the filter %q", c.name, blocks, err, c.want)
		}
	}
}

func TestNothingIsAllocatedAfterTheFirstWindow(t *testing.T) {
	r := seeded(6)
	data := slices.Concat(prose(r, 20000), x86Code(r, 8000), randomBytes(r, 4000, 256))
	pieces := []Piece{{Size: 300}, {Size: 19700}, {Size: 8000}, {Size: 4000}}
	window := make([]byte, len(data))
	for _, level := range []int{1, 3, 4, 6, 8, 9} {
		e := newEncoder(t, LZ, level)
		var d Decoder
		var stored []byte
		allocations := testing.AllocsPerRun(2, func() {
			copy(window, data)
			stored = e.Encode(stored[:0], window, pieces)
			if err := d.Decode(window, stored, pieces); err != nil {
				t.Fatal(err)
			}
		})
		if allocations != 0 {
			t.Errorf("level %d: %v allocations a window", level, allocations)
		}
	}
}

func TestNewEncoderRefusesUnknownSettings(t *testing.T) {
	for _, c := range []struct {
		method Method
		level  int
	}{{LZ, MinLevel - 1}, {LZ, MaxLevel + 1}, {Store + 1, DefaultLevel}} {
		if _, err := NewEncoder(c.method, c.level); err == nil {
			t.Errorf("NewEncoder(%v, %d) succeeded", c.method, c.level)
		}
	}
}

// FuzzRoundTrip repeats its input with changes, since the fuzzer alone rarely makes long matches.
func FuzzRoundTrip(f *testing.F) {
	for i, kind := range kinds {
		f.Add(kind.make(seeded(7), 300), uint8(i), uint64(i))
	}
	var encoders [MaxLevel]*Encoder
	for i := range encoders {
		encoders[i] = newEncoder(f, LZ, i+1)
	}
	f.Fuzz(func(t *testing.T, part []byte, level uint8, seed uint64) {
		r := seeded(seed)
		data := bytes.Clone(part)
		for range r.IntN(8) {
			data = append(append(data, part[r.IntN(len(part)+1):]...), byte(r.Uint32()))
		}
		checkRoundTrip(t, encoders[level%MaxLevel], data, cutIntoPieces(r, len(data)))
	})
}

func TestProgressIsToldOfEachBlock(t *testing.T) {
	e, err := NewEncoder(LZ, 1)
	if err != nil {
		t.Fatal(err)
	}
	var sizes []int
	e.Progress = func(size int) { sizes = append(sizes, size) }
	e.Encode(nil, make([]byte, MaxBlockSize+15), []Piece{{Size: MaxBlockSize + 5}, {Size: 10}})
	if !slices.Equal(sizes, []int{MaxBlockSize, 5, 10}) {
		t.Errorf("got %v", sizes)
	}
}
