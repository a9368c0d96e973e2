package huffman

import "math/bits"

// alphabet describes the symbols that occur in a stream.
type alphabet struct {
	counts  [alphabetSize]uint32                // by symbol
	keys    [alphabetSize + vectorSize/4]uint32 // count<<8 | symbol, in rising order
	symbols [alphabetSize + vectorSize]uint8    // in rising order
	present [alphabetSize / 64]uint64           // a bit for each symbol
	count   int                                 // of keys and of symbols
}

// sortPortable derives all other fields from a.counts.
func (a *alphabet) sortPortable() {
	n := 0
	for symbol, count := range &a.counts {
		a.symbols[n] = uint8(symbol)
		n += int(-count >> 31)
	}
	a.count, a.present = n, [len(a.present)]uint64{}

	// A counting sort by bucket leaves little for an insertion sort to do.
	var starts [bucketCount + 1]uint16
	for _, symbol := range a.symbols[:n] {
		a.present[symbol/64] |= 1 << (symbol % 64)
		starts[bucket(a.counts[symbol])+1]++
	}
	for i := range bucketCount {
		starts[i+1] += starts[i]
	}
	keys := a.keys[:n]
	for _, symbol := range a.symbols[:n] {
		start := &starts[bucket(a.counts[symbol])]
		keys[*start] = a.counts[symbol]<<8 | uint32(symbol)
		*start++
	}
	for i, key := range keys {
		for ; i > 0 && keys[i-1] > key; i-- {
			keys[i] = keys[i-1]
		}
		keys[i] = key
	}
}

// bucketCount is one more than bucket(MaxStreamSize).
const bucketCount = 129

// bucket is a rising function of count that tells apart all counts below 16, and eight ranges in each power of two.
func bucket(count uint32) int {
	dropped := bits.Len32(count|8) - 4
	return dropped*8 + int(count>>(dropped&31))
}
