//go:build !purego

package huffman

import (
	"bytes"
	"slices"
	"testing"

	"github.com/harc-format/harc/codec/internal/cpu"
	"github.com/harc-format/harc/codec/internal/guard"
)

// Decode turns to readPortable when the kernel refuses, so only a direct comparison shows a wrong refusal.
func TestReadCodeMatchesItsTwin(t *testing.T) {
	eachTier(func(tier cpu.Tier) {
		if tier != cpu.Portable {
			t.Run(tier.String(), compareReadCode)
		}
	})
}

func compareReadCode(t *testing.T) {
	random, src := newRandom(), guard.Bytes(t, lengthsReach)
	compare := func() {
		var got, want sortedCode
		size := got.readWithKernel((*[lengthsReach]byte)(src))
		wantSize, err := want.readPortable(src)
		switch {
		case err != nil && size != 0:
			t.Fatalf("%x is accepted, despite: %v", src, err)
		case err == nil && (size != wantSize || got.limits != want.limits || got.offsets != want.offsets ||
			got.top != want.top || !bytes.Equal(got.symbols[:got.count], want.symbols[:want.count])):
			t.Fatalf("%x:\n got %d bytes, %v\nwant %d bytes, %v", src, size, got, wantSize, want)
		}
	}
	for range trials(5000) {
		lengths := randomCode(random)
		size := copy(src, storeRandomly(random, &lengths))
		compare()
		for range 4 {
			src[randomSize(random, size+1)-1] ^= 1 << random.IntN(8)
			compare()
		}
	}
	// More symbols of one length than a byte can count.
	copy(src, storeLengths((*[alphabetSize]uint8)(bytes.Repeat([]byte{8}, alphabetSize)), 8, 0))
	compare()
	// All symbols, and quotients that are as long as they can be without a word of zeros.
	for i := range 12 {
		k, step := byte(i%4), []int{1, 2, 7}[i/4]
		clear(src)
		copy(src, append([]byte{0xcb | k<<4}, bytes.Repeat([]byte{0xff}, 4+alphabetSize/8)...))
		for i := 4 + alphabetSize/8; i < len(src); i += step {
			src[i] |= 0x80
		}
		compare()
	}
}

func TestFillMatchesItsTwin(t *testing.T) {
	if !slices.Contains(cpu.Supported(), cpu.AVX2) {
		t.Skip("this CPU lacks AVX2")
	}
	random := newRandom()
	for range trials(2000) {
		lengths := randomCode(random)
		var code sortedCode
		if _, err := code.readPortable(storeRandomly(random, &lengths)); err != nil {
			t.Fatal(err)
		}
		// A store past the spare entries would change the number of bits, which follows them.
		var got, want decodeTable
		fillAVX2(&got, &code)
		want.fill(&code, code.top)
		if got.bits != want.bits || !slices.Equal(got.entries[:1<<code.top], want.entries[:1<<code.top]) {
			t.Fatalf("lengths %v with top %d give another table", lengths, code.top)
		}
	}
}
