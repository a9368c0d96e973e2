package lz

import (
	"bytes"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/harc-format/harc/codec/internal/cpu"
	"github.com/harc-format/harc/codec/internal/guard"
)

// checkParse fails unless the blocks cover window[start:end] in order, and each of their matches is a true one.
func checkParse(t *testing.T, window []byte, start, end int, blocks []Block) {
	t.Helper()
	for _, b := range blocks {
		at := b.Start
		for _, q := range b.sequences {
			at += int(q.run)
			from, length := at-int(q.distance), int(q.length)
			if length < MinMatch || from < 0 || from >= at || !bytes.Equal(window[from:][:length], window[at:][:length]) {
				t.Fatalf("%s finds the false match %+v at %d", cpu.Active, q, at)
			}
			at += length
		}
		if b.Start != start || at > b.Start+b.Size {
			t.Fatalf("%s parses %d to %d for a block of %d bytes at %d", cpu.Active, b.Start, at, b.Size, start)
		}
		start += b.Size
	}
	if start != end {
		t.Fatalf("%s ends its blocks at %d, want %d", cpu.Active, start, end)
	}
}

// TestTiersParseAlike compares the sequences themselves, even those that the block encoder would drop for Huffman coding alone.
func TestTiersParseAlike(t *testing.T) {
	r := rand.New(rand.NewPCG(3, 0))
	data, _ := invent(r, 400)
	for range 20 << 10 { // Two symbols fill every row with candidates.
		data = append(data, byte(r.IntN(2)))
	}
	window := guard.Bytes(t, max(len(data), smallWindow))
	copy(window[len(window)-len(data):], data)
	ends := []int{len(window)}
	for range 20 {
		end := 1 + r.IntN(len(window)-10)
		ends = append(ends, end, end+r.IntN(10))
	}
	slices.Sort(ends)
	ends = slices.Compact(ends)

	for level := 1; level <= 9; level++ {
		var want []sequence
		eachTier(func() {
			e, start := NewEncoder(level), 0
			e.Reset(window)
			var got []sequence
			for _, end := range ends {
				blocks := e.Parse(start, end, false, true)
				checkParse(t, window, start, end, blocks)
				for _, b := range blocks {
					got = append(got, b.sequences...)
				}
				start = end
			}
			if want == nil {
				want = got
			}
			if len(got) < 400 || !slices.Equal(got, want) {
				t.Errorf("level %d: %s finds %d sequences, and the portable tier %d or others", level, cpu.Active, len(got), len(want))
			}
		})
	}
}

func TestWalkKeepsNoMoreMatchesThanItHasRoomFor(t *testing.T) {
	// Each copy of a text is shorter than the one before, so that a last, whole one has many matches of rising length.
	text := make([]byte, 200)
	_, _ = rand.NewChaCha8([32]byte{}).Read(text) // never fails
	var window []byte
	for i := range rowSize {
		window = append(window, text[:len(text)-2*i]...)
	}
	start, end := len(window), len(window)+len(text)
	window = slices.Concat(window, text, make([]byte, readMargin))
	eachTier(func() {
		f := newRowRefiningFinder(rowShape{shortBits: 16, longBits: 20, depth: rowSize, enough: maxEnough, head: 32, tail: 32}, 0)
		f.reset(window)
		f.parse(nil, 0, start)
		whole := Block{start, end - start, f.parse(nil, start, end)}
		if f.job.kept != f.job.mostKept {
			t.Errorf("%s keeps %d matches, want the limit of %d", cpu.Active, f.job.kept, f.job.mostKept)
		}
		checkParse(t, window, start, end, f.finish(nil, whole, true))
	})
}
