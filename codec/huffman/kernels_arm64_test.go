//go:build !purego

package huffman

import (
	"slices"
	"testing"
)

func TestFillMatchesItsTwin(t *testing.T) {
	random := newRandom()
	for range trials(3000) {
		lengths := randomCode(random)
		var code sortedCode
		if _, err := code.readPortable(storeRandomly(random, &lengths)); err != nil {
			t.Fatal(err)
		}
		var got, want decodeTable
		fillNEON(&got, &code)
		want.fill(&code, code.top)
		if size := 1 << want.bits; got.bits != want.bits || !slices.Equal(got.entries[:size], want.entries[:size]) {
			t.Fatalf("the tables of %d and %d bits differ for the lengths %v", got.bits, want.bits, lengths)
		}
	}
}
