package huffman

import (
	"fmt"
	"testing"

	"github.com/harc-format/harc/codec/internal/cpu"
)

// benchmarkSizes runs a benchmark for each tier and size of stream. It gets enough different streams that the CPU
// cannot learn their branches, and codes one in each iteration.
func benchmarkSizes(b *testing.B, run func(b *testing.B, streams [][]byte)) {
	for _, size := range []int{250, 1000, 16 << 10, 128 << 10} {
		random, streams := newRandom(), make([][]byte, (2<<20)/size)
		for i := range streams {
			streams[i] = skewedBytes(random, size, 100+random.IntN(100), 9)
		}
		eachTier(func(tier cpu.Tier) {
			b.Run(fmt.Sprintf("%d/%s", size, tier), func(b *testing.B) {
				b.SetBytes(int64(size))
				run(b, streams)
			})
		})
	}
}

func BenchmarkEncode(b *testing.B) {
	benchmarkSizes(b, func(b *testing.B, streams [][]byte) {
		var e Encoder
		var dst []byte
		for i := 0; b.Loop(); i++ {
			dst = e.Encode(dst[:0], streams[i%len(streams)])
		}
	})
}

func BenchmarkDecode(b *testing.B) {
	benchmarkSizes(b, func(b *testing.B, streams [][]byte) {
		var e Encoder
		var coded, rest []byte
		for _, stream := range streams {
			coded = e.Encode(coded, stream)
		}
		var d Decoder
		dst := make([]byte, len(streams[0]))
		for b.Loop() {
			if len(rest) == 0 {
				rest = coded
			}
			used, err := d.Decode(dst, rest)
			if err != nil {
				b.Fatal(err)
			}
			rest = rest[used:]
		}
	})
}
