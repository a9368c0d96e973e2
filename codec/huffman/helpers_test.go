package huffman

import (
	"encoding/binary"
	"math"
	"math/bits"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/harc-format/harc/codec/internal/cpu"
)

func newRandom() *rand.Rand { return rand.New(rand.NewPCG(1952, 11)) }

// trials scales a number of random trials down for slow emulators.
func trials(n int) int {
	if testing.Short() {
		return n / 10
	}
	return n
}

// eachTier calls f with each tier of this CPU active, the portable one first.
func eachTier(f func(tier cpu.Tier)) {
	defer func(saved cpu.Tier) { cpu.Active = saved }(cpu.Active)
	for _, cpu.Active = range cpu.Supported() {
		f(cpu.Active)
	}
}

// skewedBytes returns n bytes of at most distinct values, each rarer than the one before by a steady factor.
// The commonest is about e^skew times as likely as the rarest.
func skewedBytes(random *rand.Rand, n, distinct int, skew float64) []byte {
	values, data := random.Perm(alphabetSize), make([]byte, n)
	for i := range data {
		data[i] = byte(values[int(math.Mod(random.ExpFloat64()/skew, 1)*float64(distinct))])
	}
	return data
}

// randomBytes returns n bytes with any size of alphabet and any skew.
func randomBytes(random *rand.Rand, n int) []byte {
	return skewedBytes(random, n, 1+random.IntN(alphabetSize), 0.1+random.ExpFloat64()*8)
}

// randomSize returns a size from 1 to limit, each order of magnitude as likely as another.
func randomSize(random *rand.Rand, limit int) int {
	return int(math.Pow(float64(limit), random.Float64()))
}

// randomCode returns the lengths of a complete code, of any shape, optimal for nothing in particular.
func randomCode(random *rand.Rand) (lengths [alphabetSize]uint8) {
	leaves, size, tries := []uint8{1, 1}, 2+randomSize(random, 2*alphabetSize), 1+random.IntN(4)
	deepFirst := random.IntN(2) == 0
	for len(leaves) < min(size-1, alphabetSize) {
		i := random.IntN(len(leaves))
		for range tries - 1 {
			if j := random.IntN(len(leaves)); leaves[j] < MaxCodeLength && leaves[j] > leaves[i] == deepFirst {
				i = j
			}
		}
		if leaves[i] < MaxCodeLength {
			leaves[i]++
			leaves = append(leaves, leaves[i])
		}
	}
	for i, symbol := range random.Perm(alphabetSize)[:len(leaves)] {
		lengths[symbol] = leaves[i]
	}
	return lengths
}

// randomSymbols returns n of the symbols that have a code, all equally likely, so that long codes are common.
func randomSymbols(random *rand.Rand, lengths *[alphabetSize]uint8, n int) []byte {
	symbols, data := symbolsWithCodes(lengths), make([]byte, n)
	for i := range data {
		data[i] = symbols[random.IntN(len(symbols))]
	}
	return data
}

func symbolsWithCodes(lengths *[alphabetSize]uint8) (symbols []byte) {
	for symbol, length := range lengths {
		if length > 0 {
			symbols = append(symbols, byte(symbol))
		}
	}
	return symbols
}

// storeLengths writes FORMAT.md section 9.1 with the given choices, whether or not the lengths form a code.
func storeLengths(lengths *[alphabetSize]uint8, top uint8, k uint) []byte {
	var members [alphabetSize / 8]byte
	var groups uint32
	symbols := symbolsWithCodes(lengths)
	for _, symbol := range symbols {
		members[symbol/8] |= 1 << (symbol % 8)
		groups |= 1 << (symbol / 8)
	}
	w := packedWriter{dst: []byte{top | uint8(k)<<4 | 3<<6}}
	w.write(groups, 32)
	for _, m := range slices.DeleteFunc(members[:], func(m byte) bool { return m == 0 }) {
		w.write(uint32(m), 8)
	}
	for _, symbol := range symbols {
		w.write(uint32(top-lengths[symbol])%(1<<k), k)
	}
	for _, symbol := range symbols {
		w.write(0, uint(top-lengths[symbol])>>k)
		w.write(1, 1)
	}
	return w.finish()
}

// storeRandomly stores lengths with any top and k that can hold them.
func storeRandomly(random *rand.Rand, lengths *[alphabetSize]uint8) []byte {
	longest := slices.Max(lengths[:])
	return storeLengths(lengths, longest+uint8(random.IntN(MaxCodeLength+1-int(longest))), random.UintN(4))
}

// codeLanes codes data a bit at a time.
func codeLanes(tb testing.TB, data []byte, lengths *[alphabetSize]uint8, count int) [][]byte {
	codes, err := CanonicalCodes(lengths[:])
	if err != nil {
		tb.Fatal(err)
	}
	lanes, used := make([][]byte, count), make([]int, count)
	for i, symbol := range data {
		lane, code := i%count, codes[symbol]
		for bit := int(code.Length) - 1; bit >= 0; bit-- {
			if used[lane]%8 == 0 {
				lanes[lane] = append(lanes[lane], 0)
			}
			lanes[lane][used[lane]/8] |= byte(code.Bits>>bit&1) << (7 - used[lane]%8)
			used[lane]++
		}
	}
	return lanes
}

// assemble makes a stream of stored lengths, or of the English ones if those are nil, and lanes.
func assemble(storedLengths []byte, lanes [][]byte) []byte {
	tag := tagOwnCode
	if storedLengths == nil {
		tag = tagEnglish
	}
	var sizes []int
	for _, lane := range lanes {
		sizes = append(sizes, len(lane))
	}
	base := slices.Min(sizes)
	width := bits.Len(uint(slices.Max(sizes) - base))
	head := append([]byte{byte(width<<4 + tag + bits.Len(uint(len(lanes)-1)))}, storedLengths...)
	w := packedWriter{dst: binary.AppendUvarint(head, uint64(base))}
	for _, size := range sizes {
		w.write(uint32(size-base), uint(width))
	}
	return append(w.finish(), slices.Concat(lanes...)...)
}

// randomStream returns a valid stream in any coded form, and its content.
func randomStream(tb testing.TB, random *rand.Rand, maxRows int) (stream, data []byte) {
	lengths, stored := englishLengths, []byte(nil)
	if random.IntN(8) > 0 {
		lengths = randomCode(random)
		stored = storeRandomly(random, &lengths)
	}
	lanes := 1 << random.IntN(maxLaneShift+1)
	data = randomSymbols(random, &lengths, lanes*randomSize(random, maxRows)+random.IntN(lanes))
	return assemble(stored, codeLanes(tb, data, &lengths, lanes)), data
}
