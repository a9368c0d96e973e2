package lz

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/harc-format/harc/codec/internal/cpu"
	"github.com/harc-format/harc/codec/internal/guard"
)

// besideFence returns a copy of data that touches an unmapped page, with its start in even turns and its end in odd ones.
func besideFence(t *testing.T, data []byte, turn int) []byte {
	allocate := guard.Bytes
	if turn%2 == 0 {
		allocate = guard.BytesAtStart
	}
	return append(allocate(t, len(data))[:0], data...)
}

// TestGreedyKernelsMatchTheirTwins gives the finders windows without padding, cut into blocks at any place.
func TestGreedyKernelsMatchTheirTwins(t *testing.T) {
	r := rand.New(rand.NewPCG(5, 0))
	for trial := range 240 {
		data, _ := invent(r, 1+r.IntN(100))
		for range trial % 3 * r.IntN(8*sparseAfter) { // Noise makes the finders skip.
			data = append(data, byte(r.Uint32()))
		}
		if trial%19 == 18 { // Only a long window hashes text otherwise.
			data = slices.Repeat(data, shortWindow/len(data)+1)
			for i := 0; i < len(data); i += 1 + r.IntN(40) {
				data[i]++
			}
		}
		data = append(data, data[r.IntN(len(data)):]...)
		for i := range data {
			data[i] = data[i]&(1<<(1+trial%8)-1) + byte(trial%5*4) // Small alphabets give many candidates that compete.
		}
		window, ends := besideFence(t, data, trial/8), []int{}
		for end := 0; end < len(window); ends = append(ends, end) {
			end = min(end+1+r.IntN(1<<r.IntN(15)), len(window))
		}
		level := 1 + trial/16%3
		var want []sequence
		eachTier(func() {
			f, start := newFinder(level), 0
			f.reset(window)
			var got []sequence
			for _, end := range ends {
				found := f.parse(make([]sequence, 0, (end-start)/MinMatch+1), start, end)
				checkParse(t, window, start, end, []Block{{start, end - start, found}})
				got, start = append(got, found...), end
			}
			if cpu.Active == cpu.Portable {
				want = got
			}
			if !slices.Equal(got, want) {
				t.Fatalf("trial %d, level %d: %s finds\n%v\nand the portable tier\n%v", trial, level, cpu.Active, got, want)
			}
		})
	}
}
