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
	if !slices.Contains(cpu.Supported(), cpu.AVX512) {
		t.Skip("this CPU lacks AVX-512")
	}
	random, src := newRandom(), guard.Bytes(t, lengthsReach)
	compare := func() {
		var got, want sortedCode
		size := readCodeAVX512(&got, (*[lengthsReach]byte)(src))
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
	// All symbols, and quotients that are as long as they can be without a word of zeros.
	for k := range byte(4) {
		clear(src)
		copy(src, append([]byte{0xcb | k<<4}, bytes.Repeat([]byte{0xff}, 4+alphabetSize/8)...))
		for i := 4 + alphabetSize/8; i < len(src); i += 7 {
			src[i] |= 0x80
		}
		compare()
	}
}
