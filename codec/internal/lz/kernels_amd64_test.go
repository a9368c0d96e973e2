//go:build !purego

package lz

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/harc-format/harc/codec/internal/cpu"
	"github.com/harc-format/harc/codec/internal/guard"
)

// The twin finishes whatever a kernel leaves, so only a direct comparison shows one that gives up too soon.
func TestExpandMatchesItsTwin(t *testing.T) {
	const enough = 128 // bytes after the extra bits, with which a kernel must do all groups
	r := rand.New(rand.NewPCG(5, 0))
	codes, fenced := make([]byte, 3*offsetGroup), guard.Bytes(t, 3*3*offsetGroup+enough)
	for i := range fenced {
		fenced[i] = byte(r.Uint32())
	}
	for _, least := range []int{0, 0, 0, maxOffsetCode / 2, maxOffsetCode} {
		for i := range codes {
			codes[i] = byte(least + r.IntN(maxOffsetCode+1-least))
		}
		for size := range len(fenced) + 1 {
			src := fenced[len(fenced)-size:]
			eachTier(func() {
				got, want := make([]uint32, len(codes)), make([]uint32, len(codes))
				done, bit := expandBulk(got, codes, src)
				if end, _ := expandOffsets(want, codes[:done], src, 0); bit != end || !slices.Equal(got, want) {
					t.Fatalf("%s expands codes %v with %d bytes of extra bits wrongly", cpu.Active, codes, size)
				}
				if cpu.Active != cpu.Portable && size >= ExtraBitsSize(codes)+enough && done != len(codes) {
					t.Fatalf("%s stops after %d of %d codes", cpu.Active, done, len(codes))
				}
			})
		}
	}
}
