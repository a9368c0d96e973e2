package codec_test

import (
	"fmt"
	"log"

	"github.com/harc-format/harc/codec"
)

// Two files share a window, so the second is stored as one match into the first.
func Example() {
	const text = "It is a truth that each file keeps code lengths of its own."
	pieces := []codec.Piece{{Size: len(text)}, {Size: len(text)}}

	encoder, err := codec.NewEncoder(codec.LZ, codec.DefaultLevel)
	if err != nil {
		log.Fatal(err)
	}
	stored := encoder.Encode(nil, []byte(text+text), pieces)

	var decoder codec.Decoder
	window := make([]byte, 2*len(text))
	if err := decoder.Decode(window, stored, pieces); err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%s\n", window[len(text):])
	fmt.Println("the copy takes less than half:", pieces[1].Stored < pieces[0].Stored/2)
	// Output:
	// It is a truth that each file keeps code lengths of its own.
	// the copy takes less than half: true
}
