package huffman

import (
	"bytes"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/cespare/xxhash/v2"
)

// cost returns the sum of weight times length, after checking that the lengths form a code for the weights.
func cost(t *testing.T, weights []uint64, lengths []uint8, err error) (bits uint64) {
	t.Helper()
	if err == nil {
		_, err = CanonicalCodes(lengths)
	}
	if err != nil {
		t.Fatalf("weights %v, lengths %v: %v", weights, lengths, err)
	}
	for i, weight := range weights {
		if (weight == 0) != (lengths[i] == 0) {
			t.Fatalf("symbol %d has weight %d and length %d", i, weight, lengths[i])
		}
		bits += weight * uint64(lengths[i])
	}
	return bits
}

func fibonacci(n int) []uint64 {
	weights := []uint64{1, 1}
	for i := 2; i < n; i++ {
		weights = append(weights, weights[i-1]+weights[i-2])
	}
	return weights
}

func TestKnownCosts(t *testing.T) {
	for _, c := range []struct {
		weights []uint64
		want    uint64
	}{
		{[]uint64{45, 13, 12, 16, 9, 5}, 224},
		{[]uint64{5, 20, 15, 13, 30, 45}, 307},
		{[]uint64{9, 1, 1, 1}, 17},
		{nil, 0},
		{[]uint64{0, 0}, 0},
		{[]uint64{0, 7, 0}, 7},
		{[]uint64{1000, 0, 1}, 1001},
		{slices.Repeat([]uint64{3}, 256), 3 * 256 * 8},
	} {
		lengths, err := Lengths(c.weights)
		limited, limitedErr := LimitedLengths(c.weights, MaxCodeLength)
		got, gotLimited := cost(t, c.weights, lengths, err), cost(t, c.weights, limited, limitedErr)
		if got != c.want || gotLimited != c.want {
			t.Errorf("%v cost %d, and %d with the limit; want %d", c.weights, got, gotLimited, c.want)
		}
	}
}

// bruteForce tries every length up to limit for every weight, within the given number of codes of that limit.
func bruteForce(weights []uint64, limit, space int) uint64 {
	if len(weights) == 0 {
		return 0
	}
	best := uint64(math.MaxUint32)
	for length := 1; length <= limit; length++ {
		if share := 1 << (limit - length); share <= space {
			best = min(best, weights[0]*uint64(length)+bruteForce(weights[1:], limit, space-share))
		}
	}
	return best
}

func TestCostEqualsBruteForce(t *testing.T) {
	random := newRandom()
	for range trials(300) {
		weights := make([]uint64, 2+random.IntN(6))
		for i := range weights {
			weights[i] = uint64(randomSize(random, 200))
		}
		deepest := len(weights) - 1
		lengths, err := Lengths(weights)
		if got, want := cost(t, weights, lengths, err), bruteForce(weights, deepest, 1<<deepest); got != want {
			t.Fatalf("%v cost %d, want %d", weights, got, want)
		}
		for limit := deepest; 1<<limit >= len(weights); limit-- {
			lengths, err := LimitedLengths(weights, limit)
			got, want := cost(t, weights, lengths, err), bruteForce(weights, limit, 1<<limit)
			if got != want || int(slices.Max(lengths)) > limit {
				t.Fatalf("%v within %d bits: lengths %v cost %d, want %d", weights, limit, lengths, got, want)
			}
		}
	}
}

func TestFibonacciWeights(t *testing.T) {
	weights := fibonacci(91) // the most whose sum fits in 64 bits
	lengths, err := Lengths(weights)
	if err != nil {
		t.Fatal(err)
	}
	codes, err := CanonicalCodes(lengths)
	if err != nil {
		t.Fatal(err)
	}
	for symbol := 2; symbol < len(weights); symbol++ {
		if got, want := codes[symbol].String(), strings.Repeat("1", len(weights)-1-symbol)+"0"; got != want {
			t.Errorf("symbol %d has the code %s, want %s", symbol, got, want)
		}
	}
	limited, err := LimitedLengths(weights, MaxCodeLength)
	cost(t, weights, limited, err)
	if !slices.IsSortedFunc(limited, func(a, b uint8) int { return int(b) - int(a) }) || limited[0] != MaxCodeLength {
		t.Errorf("limited lengths %v do not fall from %d", limited, MaxCodeLength)
	}
}

func TestMergesBreakTiesBySymbolAndThenByAge(t *testing.T) {
	got, err := Merges([]uint64{2, 1, 0, 1, 1, 1})
	if want := []Merge{{1, 3, 2}, {4, 5, 2}, {0, 6, 4}, {7, 8, 6}}; err != nil || !slices.Equal(got, want) {
		t.Errorf("merges %v, error %v; want %v", got, err, want)
	}
}

func TestImpossibleRequestsFail(t *testing.T) {
	if _, err := Lengths([]uint64{1 << 63, 1 << 63}); err == nil {
		t.Error("weights that overflow are accepted")
	}
	for limit, symbols := range map[int]int{-1: 2, 0: 1, 1: 3, 8: 257} {
		if _, err := LimitedLengths(slices.Repeat([]uint64{1}, symbols), limit); err == nil {
			t.Errorf("%d symbols got codes of %d bits", symbols, limit)
		}
	}
	for _, lengths := range [][]uint8{{1, 1, 1}, {1, 1, 255}, {1, 2}, {2}, {1, 255, 255}} {
		if codes, err := CanonicalCodes(lengths); err == nil {
			t.Errorf("lengths %v got the codes %v", lengths, codes)
		}
	}
}

func TestBuilderMatchesLimitedLengths(t *testing.T) {
	random := newRandom()
	var e Encoder
	check := func(weights []uint64) {
		a := &e.alphabet
		clear(a.counts[:])
		for symbol, weight := range weights {
			a.counts[symbol] = uint32(weight)
		}
		a.sortPortable()
		counts := e.builder.build(a.keys[:a.count])
		e.assignLengths(&counts)
		if want, err := LimitedLengths(weights, MaxCodeLength); err != nil || !bytes.Equal(e.table.lengths[:len(want)], want) {
			t.Fatalf("weights %v: lengths %v, want %v, error %v", weights, e.table.lengths[:len(want)], want, err)
		}
	}
	for n := 2; n <= 25; n++ {
		check(fibonacci(n))
	}
	for range trials(3000) {
		weights := make([]uint64, 2+random.IntN(alphabetSize-1))
		limit := 1 + randomSize(random, 4*MaxStreamSize/len(weights))
		for i := range weights {
			weights[i] = uint64(min(randomSize(random, limit), MaxStreamSize))
		}
		check(weights)
	}
}

func TestEnglishLengthsNeverChange(t *testing.T) {
	lengths := EnglishLengths()
	if got := xxhash.Sum64(lengths[:]); got != 0xa5fb840e207014a4 {
		t.Errorf("the English lengths are part of the format, but their hash is now %#x", got)
	}
}

func TestHistogram(t *testing.T) {
	random := newRandom()
	var got, want Histogram
	for _, n := range []int{0, 1, minSplitCount - 1, minSplitCount + 7, 2*MaxStreamSize + 3} {
		data := randomBytes(random, n)
		got.Add(data)
		for _, b := range data {
			want[b]++
		}
		if got != want {
			t.Fatalf("after %d more bytes: %v, want %v", n, got, want)
		}
	}
}
