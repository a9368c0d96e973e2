package huffman

// EnglishLengths returns the built-in code length of each byte value (FORMAT.md section 10). Every value has a code.
func EnglishLengths() [256]uint8 { return englishLengths }
