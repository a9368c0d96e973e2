package filter

import (
	"bytes"
	"math/rand/v2"
	"testing"

	"github.com/harc-format/harc/codec/internal/cpu"
	"github.com/harc-format/harc/codec/internal/guard"
)

func TestKnownCalls(t *testing.T) {
	for _, c := range []struct {
		name     string
		kind     Kind
		in, want []byte
	}{
		{"x86 forward", X86, []byte{0x90, 0xE8, 0x10, 0, 0, 0}, []byte{0x90, 0xE8, 0x11, 1, 0, 0}},
		{"x86 backward", X86, []byte{0xE8, 0xF0, 0xFF, 0xFF, 0xFF}, []byte{0xE8, 0xF0, 0, 0, 0}},
		{"x86 wraps", X86, []byte{0xE8, 0xFF, 0xFF, 0xFF, 0}, []byte{0xE8, 0xFF, 0, 0, 0xFF}},
		{"x86 far call hides the next", X86, []byte{0xE8, 0xE8, 1, 0, 2, 0}, []byte{0xE8, 0xE8, 1, 0, 2, 0}},
		{"x86 cut call", X86, []byte{0xE8, 0, 0, 0}, []byte{0xE8, 0, 0, 0}},
		{"arm64", ARM64, []byte{1, 0, 0, 0x14, 1, 0, 0, 0x94, 7}, []byte{1, 0, 0, 0x14, 0x42, 0, 0, 0x94, 7}},
	} {
		got := bytes.Clone(c.in)
		if c.kind.Apply(got, 0x100); !bytes.Equal(got, c.want) {
			t.Errorf("%s: got % x, want % x", c.name, got, c.want)
		}
	}
}

func TestTiersAgreeAndUndoReversesApply(t *testing.T) {
	defer func(saved cpu.Tier) { cpu.Active = saved }(cpu.Active)
	r := rand.New(rand.NewPCG(1, 0))
	alphabet := []byte{0xE8, 0, 0xFF, 0x94, 0x97, 1, 2, 3, 4, 5, 6, 7}
	for range 100 {
		original := make([]byte, r.IntN(3*scanSize))
		symbols := 1 + r.IntN(len(alphabet))
		for i := range original {
			original[i] = alphabet[r.IntN(symbols)]
		}
		kind, base := X86+Kind(r.IntN(2)), r.Uint32N(BaseLimit)
		block := guard.Bytes(t, len(original))
		copy(block, original)
		var want []byte
		for _, cpu.Active = range cpu.Supported() {
			if kind.Apply(block, base); cpu.Active == cpu.Portable {
				want = bytes.Clone(block)
			}
			if !bytes.Equal(block, want) {
				t.Fatalf("%s filters %d bytes of %s otherwise than the portable tier", cpu.Active, len(block), kind)
			}
			if kind.Undo(block, base); !bytes.Equal(block, original) {
				t.Fatalf("%s does not restore %d bytes of %s", cpu.Active, len(block), kind)
			}
		}
	}
}
