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
		whole := len(p) &^ 15
		for i := 0; i < whole; i += 16 {
			b := (*[16]byte)(p[i : i+16 : i+16])
			countFour(&tables, b[0], b[1], b[2], b[3])
			countFour(&tables, b[4], b[5], b[6], b[7])
			countFour(&tables, b[8], b[9], b[10], b[11])
			countFour(&tables, b[12], b[13], b[14], b[15])
		}
		p = p[whole:]
		for i := range counts {
			counts[i] = tables[0][i] + tables[1][i] + tables[2][i] + tables[3][i]
		}
	}
	for _, b := range p {
		counts[b]++
	}
}

func countFour(tables *[4][alphabetSize]uint32, a, b, c, d byte) {
	tables[0][a]++
	tables[1][b]++
	tables[2][c]++
	tables[3][d]++
}
