package huffman_test

import (
	"fmt"
	"log"
	"strings"

	"github.com/harc-format/harc/codec/huffman"
)

func Example() {
	text := []byte(strings.Repeat("abracadabra", 10))

	var encoder huffman.Encoder
	stream := encoder.Encode(nil, text)

	// The stream does not hold its decoded size: the caller keeps that.
	decoded := make([]byte, len(text))
	var decoder huffman.Decoder
	used, err := decoder.Decode(decoded, stream)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.11s... %t\n", decoded, used == len(stream))
	// Output: abracadabra... true
}

func ExampleCanonicalCodes() {
	var counts huffman.Histogram
	counts.Add([]byte("AAAAAAAAABCD"))
	lengths, err := huffman.Lengths(counts[:])
	if err != nil {
		log.Fatal(err)
	}
	codes, err := huffman.CanonicalCodes(lengths)
	if err != nil {
		log.Fatal(err)
	}
	for _, symbol := range "ABCD" {
		fmt.Printf("%c %d %s\n", symbol, counts[symbol], codes[symbol])
	}
	// Output:
	// A 9 0
	// B 1 110
	// C 1 111
	// D 1 10
}

func ExampleMerges() {
	merges, err := huffman.Merges([]uint64{45, 13, 12, 16, 9, 5})
	if err != nil {
		log.Fatal(err)
	}
	for i, m := range merges {
		fmt.Printf("node %d = %d + %d, weight %d\n", 6+i, m.Left, m.Right, m.Weight)
	}
	// Output:
	// node 6 = 5 + 4, weight 14
	// node 7 = 2 + 1, weight 25
	// node 8 = 6 + 3, weight 30
	// node 9 = 7 + 8, weight 55
	// node 10 = 0 + 9, weight 100
}
