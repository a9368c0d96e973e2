package huffman

import (
	"bytes"
	"math/rand/v2"
	"testing"
)

func TestRoundTrip(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	var e Encoder
	var d Decoder
	for n := 0; n <= MaxStreamSize; n += 1 + n/8 {
		src := make([]byte, n)
		for i := range src {
			src[i] = 'a' + byte(random.ExpFloat64()*float64(n%20))
		}
		for _, stream := range [][]byte{e.Encode(nil, src), e.EncodeEnglish(nil, src)} {
			got := make([]byte, n)
			if used, err := d.Decode(got, stream); err != nil || used != len(stream) || !bytes.Equal(got, src) {
				t.Fatalf("%d bytes: used %d of %d, error %v", n, used, len(stream), err)
			}
		}
	}
}
