package codec

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"math/rand/v2"
	"testing"

	"github.com/harc-format/harc/codec/internal/cpu"
)

func seeded(seed uint64) *rand.Rand { return rand.New(rand.NewPCG(seed, 0)) }

func randomBytes(r *rand.Rand, n, alphabet int) []byte {
	b := make([]byte, n)
	for i := range b {
		b[i] = byte(r.IntN(alphabet))
	}
	return b
}

// prose returns words of a skewed vocabulary, which gives matches of many lengths and distances.
func prose(r *rand.Rand, n int) []byte {
	words := make([][]byte, 2000)
	for i := range words {
		words[i] = append(randomBytes(r, 2+r.IntN(9), 26), 0x20+256-'a')
		for k := range words[i] {
			words[i][k] += 'a'
		}
	}
	zipf := rand.NewZipf(r, 1.2, 2, uint64(len(words)-1))
	var b []byte
	for len(b) < n {
		if len(b) > 100 && r.IntN(40) == 0 {
			from := r.IntN(len(b) - 100)
			b = append(b, b[from:from+r.IntN(100)]...)
		}
		b = append(b, words[zipf.Uint64()]...)
	}
	return b[:n]
}

// patchwork returns literals and copies with lengths and distances around every threshold of the format and the kernels.
func patchwork(r *rand.Rand, n int) []byte {
	edges := []int{1, 3, 7, 16, 32, 34, 64, 96, 262, 289, 1000}
	nearEdge := func() int { return max(1, edges[r.IntN(len(edges))]+r.IntN(5)-2) }
	b := randomBytes(r, 1, 256)
	for len(b) < n {
		b = append(b, randomBytes(r, nearEdge()-1, 100)...)
		distance := min(nearEdge(), len(b))
		if r.IntN(3) == 0 {
			distance = 1 + r.IntN(len(b))
		}
		for range nearEdge() {
			b = append(b, b[len(b)-distance])
		}
	}
	return b[:n]
}

func records(r *rand.Rand, n int) []byte {
	var b []byte
	for i := 0; len(b) < n; i++ {
		b = fmt.Appendf(b, "%08d,sensor-%d,%d.%02d,ok\n", i, r.IntN(8), r.IntN(40), r.IntN(100))
	}
	return b[:n]
}

// x86Code returns filler with relative calls to a few functions.
func x86Code(r *rand.Rand, n int) []byte {
	var b []byte
	for len(b) < n {
		b = append(b, 0x48, 0x89, 0xC0+byte(r.IntN(8)), 0x48, 0x8B, 0x44, 0x24, byte(8*r.IntN(8)))
		b = binary.LittleEndian.AppendUint32(append(b, 0xE8), uint32(1000*r.IntN(20)-len(b)))
	}
	return b[:n]
}

func arm64Code(r *rand.Rand, n int) []byte {
	var b []byte
	for len(b) < n {
		b = binary.LittleEndian.AppendUint32(b, 0xF94003E0+uint32(r.IntN(8)))
		b = binary.LittleEndian.AppendUint32(b, 0xAA0103E0+uint32(r.IntN(4)))
		b = binary.LittleEndian.AppendUint32(b, 0x25<<26|uint32(1000*r.IntN(20)-len(b)/4)&(1<<26-1))
	}
	return b[:n]
}

// kinds makes n bytes of each kind of data.
var kinds = []struct {
	name string
	make func(r *rand.Rand, n int) []byte
}{
	{"prose", prose},
	{"patchwork", patchwork},
	{"records", records},
	{"x86", x86Code},
	{"arm64", arm64Code},
	{"random", func(r *rand.Rand, n int) []byte { return randomBytes(r, n, 256) }},
	{"two symbols", func(r *rand.Rand, n int) []byte { return randomBytes(r, n, 2) }},
	{"zeros", func(_ *rand.Rand, n int) []byte { return make([]byte, n) }},
	{"period", func(r *rand.Rand, n int) []byte { return bytes.Repeat(randomBytes(r, 1+r.IntN(70), 256), n)[:n] }},
}

// eachTier runs f under every tier that this CPU has.
func eachTier(f func(cpu.Tier)) {
	defer func(saved cpu.Tier) { cpu.Active = saved }(cpu.Active)
	for _, cpu.Active = range cpu.Supported() {
		f(cpu.Active)
	}
}

func newEncoder(tb testing.TB, method Method, level int) *Encoder {
	tb.Helper()
	e, err := NewEncoder(method, level)
	if err != nil {
		tb.Fatal(err)
	}
	return e
}

// encodeWhole encodes data as one piece, and checks that it comes back.
func encodeWhole(tb testing.TB, level int, data []byte) []byte {
	tb.Helper()
	pieces := []Piece{{Size: len(data)}}
	stored := newEncoder(tb, LZ, level).Encode(nil, bytes.Clone(data), pieces)
	got := make([]byte, len(data))
	if err := new(Decoder).Decode(got, stored, pieces); err != nil || !bytes.Equal(got, data) {
		tb.Fatalf("level %d: %d bytes did not come back: %v", level, len(data), err)
	}
	return stored
}
