package huffman

import "sync"

// EnglishLengths returns the built-in code length of each byte value (FORMAT.md section 10). Every value has a code.
func EnglishLengths() [256]uint8 { return englishLengths }

// englishTables is the English code in the shapes that encoders and decoders read.
type englishTables struct {
	code   sortedCode
	decode decodeTable
	encode encodeTable
}

// english returns tables that are built once and then only read.
var english = sync.OnceValue(func() *englishTables {
	var symbols [alphabetSize]uint8
	var counts lengthCounts
	for symbol, length := range englishLengths {
		symbols[symbol] = uint8(symbol)
		counts[length]++
	}
	t := &englishTables{code: sortedCode{top: MaxCodeLength}, encode: encodeTable{lengths: englishLengths}}
	if err := t.code.sort(symbols[:], englishLengths[:]); err != nil {
		panic("huffman: the built-in lengths are not a code: " + err.Error())
	}
	t.decode.fill(&t.code, MaxCodeLength)
	t.encode.assignCodes(symbols[:], &counts)
	return t
})
