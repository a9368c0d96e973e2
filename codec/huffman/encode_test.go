package huffman

import (
	"bytes"
	"slices"
	"testing"

	"github.com/harc-format/harc/codec/internal/cpu"
	"github.com/harc-format/harc/codec/internal/guard"
)

// encodeInAllTiers returns the stream on which all tiers agree, and fails the test if there is none.
func encodeInAllTiers(t *testing.T, encode func(dst, src []byte) []byte, src []byte) (stream []byte) {
	t.Helper()
	const prefix = "before"
	eachTier(func(tier cpu.Tier) {
		got, kept := bytes.CutPrefix(encode([]byte(prefix), src), []byte(prefix))
		if tier == cpu.Portable {
			stream = got
		}
		if !kept || !bytes.Equal(got, stream) {
			t.Fatalf("%d bytes: %s writes %.100x, portable %.100x", len(src), tier, got, stream)
		}
	})
	return stream
}

func TestRoundTrip(t *testing.T) {
	random, f, fence := newRandom(), newFencedDecoder(t), guard.Bytes(t, MaxStreamSize)
	sizes := []int{0, 1, 2, MaxStreamSize, tileSize, tileSize + 1}
	for _, threshold := range laneThresholds {
		sizes = append(sizes, threshold-1, threshold)
	}
	for range trials(600) {
		sizes = append(sizes, randomSize(random, MaxStreamSize))
	}
	var e Encoder
	for _, n := range sizes {
		src := fence[len(fence)-n:]
		copy(src, randomBytes(random, n))
		for _, encode := range []func(dst, src []byte) []byte{e.Encode, e.EncodeEnglish, AppendRaw} {
			stream := encodeInAllTiers(t, encode, src)
			if len(stream) > n+1 {
				t.Fatalf("%d bytes grew to %d", n, len(stream))
			}
			f.expect(t, stream, src, len(stream))
		}
	}
}

func TestEncodeChoosesTheForm(t *testing.T) {
	random := newRandom()
	for _, c := range []struct {
		name string
		src  []byte
		want Form
	}{
		{"one byte", []byte("x"), Raw},
		{"one symbol", bytes.Repeat([]byte{0xff}, MaxStreamSize), Run},
		{"two symbols", skewedBytes(random, 100, 2, 1), OwnCode},
		{"all 256, skewed", skewedBytes(random, 50_000, alphabetSize, 4), OwnCode},
		{"all 256, flat", skewedBytes(random, 50_000, alphabetSize, 0.001), Raw},
		{"a sentence", []byte("the rays of light which differ in colour"), English},
	} {
		info, err := Describe(encodeInAllTiers(t, new(Encoder).Encode, c.src), len(c.src))
		if err != nil || info.Form != c.want {
			t.Errorf("%s: the form is %s, error %v; want %s", c.name, info.Form, err, c.want)
		}
	}
}

func TestEncodeStoresOptimalLengthsInTheSmallestLayout(t *testing.T) {
	random := newRandom()
	var e Encoder
	for range trials(300) {
		src := skewedBytes(random, 1000+randomSize(random, 50_000), 2+random.IntN(200), 3+9*random.Float64())
		var h Histogram
		h.Add(src)
		want, err := LimitedLengths(h[:], MaxCodeLength)
		if err != nil {
			t.Fatal(err)
		}
		info, err := Describe(e.Encode(nil, src), len(src))
		if err != nil || !bytes.Equal(info.Lengths[:], want) {
			t.Fatalf("stored lengths %v, error %v; want %v", info.Lengths, err, want)
		}
		for k := range uint(4) {
			if size := len(storeLengths(&info.Lengths, slices.Max(want), k)); size < info.LengthsSize {
				t.Fatalf("the lengths take %d bytes, but %d with k = %d", info.LengthsSize, size, k)
			}
		}
	}
}

func TestLaneEncodersMatchBitByBitCoding(t *testing.T) {
	random, fence := newRandom(), guard.Bytes(t, MaxStreamSize)
	for range trials(1000) {
		table := encodeTable{lengths: randomCode(random)}
		var counts lengthCounts
		for _, length := range table.lengths {
			counts[length]++
		}
		table.assignCodes(symbolsWithCodes(&table.lengths), &counts)
		shift := random.IntN(maxLaneShift + 1)
		src := randomSymbols(random, &table.lengths, randomSize(random, 2*tileSize))
		want, region := codeLanes(t, src, &table.lengths, 1<<shift), laneReach(len(src), shift)
		eachTier(func(tier cpu.Tier) {
			dst, positions := fence[len(fence)-region<<shift:], make([]uint32, len(want))
			copy(dst, bytes.Repeat([]byte{0xff}, len(dst)))
			for lane := range positions {
				positions[lane] = uint32(8 * region * lane)
			}
			table.encode(dst, src, positions)
			for lane, end := range positions {
				if got := dst[region*lane : (end+7)/8]; !bytes.Equal(got, want[lane]) {
					t.Fatalf("%s, %d bytes, lane %d of %d: %.50x, want %.50x", tier, len(src), lane, len(want), got, want[lane])
				}
			}
		})
	}
}

func TestAlphabetSort(t *testing.T) {
	random := newRandom()
	var a alphabet
	for distinct := 1; distinct <= alphabetSize; distinct++ {
		var keys []uint32
		var present [len(a.present)]uint64
		var lengths [alphabetSize]uint8
		clear(a.counts[:])
		for _, symbol := range random.Perm(alphabetSize)[:distinct] {
			a.counts[symbol], lengths[symbol] = min(uint32(randomSize(random, 2*MaxStreamSize)), MaxStreamSize), 1
			keys = append(keys, a.counts[symbol]<<8|uint32(symbol))
			present[symbol/64] |= 1 << (symbol % 64)
		}
		slices.Sort(keys)
		eachTier(func(tier cpu.Tier) {
			a = alphabet{counts: a.counts}
			a.sort()
			if !slices.Equal(a.keys[:a.count], keys) || a.present != present ||
				!bytes.Equal(a.symbols[:a.count], symbolsWithCodes(&lengths)) {
				t.Fatalf("%s, %d symbols: got %+v, want keys %v", tier, distinct, a, keys)
			}
		})
	}
}

func TestTooLongAStreamPanics(t *testing.T) {
	var e Encoder
	for i, encode := range []func(dst, src []byte) []byte{e.Encode, e.EncodeEnglish, AppendRaw} {
		func() {
			defer func() {
				if recover() == nil {
					t.Errorf("encoder %d took more than MaxStreamSize bytes", i)
				}
			}()
			encode(nil, make([]byte, MaxStreamSize+1))
		}()
	}
}

func TestNothingIsAllocated(t *testing.T) {
	var e Encoder
	var d Decoder
	for _, n := range []int{MaxStreamSize, 5000, 100} {
		src, stream, dst := skewedBytes(newRandom(), n, 40, 9), make([]byte, 0, n+1), make([]byte, n)
		eachTier(func(tier cpu.Tier) {
			allocations := testing.AllocsPerRun(2, func() {
				if _, err := d.Decode(dst, e.Encode(stream, src)); err != nil {
					t.Fatal(err)
				}
			})
			if allocations != 0 {
				t.Errorf("%s, %d bytes: %v allocations", tier, n, allocations)
			}
		})
	}
}
