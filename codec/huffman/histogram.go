package huffman

// Histogram holds the number of times that each byte value has occurred.
type Histogram [256]uint64

// Add counts the bytes of p.
func (h *Histogram) Add(p []byte) {
	var counts [alphabetSize]uint32
	for len(p) > 0 {
		n := min(len(p), MaxStreamSize)
		countBytes(&counts, p[:n])
		for symbol, count := range &counts {
			h[symbol] += uint64(count)
		}
		p = p[n:]
	}
}

// minSplitCount is the number of bytes from which counting in several tables repays clearing and adding them.
const minSplitCount = 1024

// countBytes sets counts to the histogram of p.
func countBytes(counts *[alphabetSize]uint32, p []byte) {
	*counts = [alphabetSize]uint32{}
	if len(p) >= minSplitCount {
		// Separate tables keep a frequent value from waiting on its own increments.
		var tables [4][alphabetSize]uint32
		for ; len(p) >= 8; p = p[8:] {
			tables[0][p[0]]++
			tables[1][p[1]]++
			tables[2][p[2]]++
			tables[3][p[3]]++
			tables[0][p[4]]++
			tables[1][p[5]]++
			tables[2][p[6]]++
			tables[3][p[7]]++
		}
		for i := range counts {
			counts[i] = tables[0][i] + tables[1][i] + tables[2][i] + tables[3][i]
		}
	}
	for _, b := range p {
		counts[b]++
	}
}
