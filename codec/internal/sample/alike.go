package sample

const (
	partSize    = 64 << 10
	partSamples = 64
	// mostDifference is in percent of the counted bytes. Two samples of the same data differ by less than half of it.
	mostDifference = 20
)

// AlikePrefix returns the size of the start of a block that one set of code lengths is likely to suit. It ends before the
// first part whose bytes occur at rates unlike those of the parts before it.
func AlikePrefix(block []byte) int {
	if len(block) < 2*partSize {
		return len(block)
	}
	before := countPart(block)
	for parts := 1; (parts+1)*partSize <= len(block); parts++ {
		next := countPart(block[parts*partSize:])
		// This is the chi-squared distance, in sixteenths, with the next part scaled to the size of those before.
		difference := uint32(0)
		for value, n := range &next {
			a, b := before[value], n*uint32(parts)
			difference += (a - b) * (a - b) * 16 / (a + b + 1)
			before[value] += n
		}
		if int(difference)*100 > mostDifference*16*parts*partSamples*Width {
			return parts * partSize
		}
	}
	return len(block)
}

// countPart returns the histogram of a sample of the part at the start of data.
func countPart(data []byte) [256]uint32 {
	var samples [partSamples][Width]byte
	Gather(samples[:], data[:partSize])
	return Histogram(samples[:])
}
