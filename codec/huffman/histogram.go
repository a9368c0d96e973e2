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

// countBytes sets counts to the histogram of p.
func countBytes(counts *[alphabetSize]uint32, p []byte) {
	// Separate tables keep a run of one value from waiting on its own increments.
	var tables [4][alphabetSize]uint32
	for ; len(p) >= 4; p = p[4:] {
		tables[0][p[0]]++
		tables[1][p[1]]++
		tables[2][p[2]]++
		tables[3][p[3]]++
	}
	for _, b := range p {
		tables[0][b]++
	}
	for i := range counts {
		counts[i] = tables[0][i] + tables[1][i] + tables[2][i] + tables[3][i]
	}
}
