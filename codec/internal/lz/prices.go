package lz

import "math/bits"

// Prices are in sixteenths of a bit. They are integers so that every platform makes the same choices.
const (
	bitPrice = 16
	// longestPricedRun is the run from which on one more literal adds nothing to the price of the run.
	longestPricedRun = runEscape + longEscape
)

// symbolCounts is how often each symbol stands in each stream.
type symbolCounts [streamCount][256]uint32

// guess sets counts for a start: literals as frequent as in sample, and short runs and matches more likely than long ones.
func (c *symbolCounts) guess(sample []byte) {
	*c = symbolCounts{}
	for _, b := range sample[:min(len(sample), 4096)] {
		c[LiteralStream][b]++
	}
	for i := range uint32(256) {
		c[TokenStream][i] = 256 / (1 + i>>runShift) / (2 + i&lengthEscape)
		c[LengthStream][i] = 64 / (4 + i)
	}
	for i := range maxOffsetCode + 1 {
		c[OffsetStream][i] = 8
	}
	c[OffsetStream][0], c[OffsetStream][1] = 64, 32
}

func (c *symbolCounts) add(s *Streams) {
	for i, stream := range s.Bytes {
		for _, b := range stream {
			c[i][b]++
		}
	}
}

// absorb adds the counts of a block, after scaling down those of earlier ones.
func (c *symbolCounts) absorb(block *symbolCounts) {
	const memory = 4096 // the most that the earlier counts of a stream still add up to
	for i := range c {
		scale := memory << 16 / max(uint64(sum(c[i][:])), memory)
		for symbol, n := range &c[i] {
			c[i][symbol] = uint32((uint64(n)*scale+1<<15)>>16) + block[i][symbol]
		}
	}
}

// prices is what a walk expects the parts of a sequence to cost. The kernels know its layout.
//
// The price of a path includes that of its last run as if a match came next, so that paths with different runs compare fairly.
type prices struct {
	ofLiteral   [256]int32
	ofLongerRun [longestPricedRun + 1]int32 // what one more literal adds to the price of each run
	ofOffset    [maxOffsetCode + 1]int32    // with the extra bits
	// ofLength is, for each run in a token and from index offerWidth on, what each length of match adds to that.
	ofLength [runEscape + 1][offerWidth + maxEnough + offerWidth]int32
}

// symbolPrices returns the price of each symbol of a stream, and the weight that it gave to each. It goes by the counts of an
// earlier parse of the block, which may all be zero, and by those of earlier blocks.
func symbolPrices(block, history *[256]uint32) (of [256]int32, weights [256]uint32) {
	const (
		unit          = 256 // the weight of one symbol of the block
		historyWeight = 256 * unit
		// A symbol's code length takes about this much to store, which its occurrences share.
		codeLengthPrice = 4 * bitPrice
		// This is above the longest code that the format has, for the same reason.
		highestPrice = 13 * bitPrice
	)
	// In history, each symbol counts half a time more than it was seen.
	scale := historyWeight << 16 / uint64(2*sum(history[:])+256)
	for symbol, n := range history {
		weights[symbol] = block[symbol]*unit + uint32(uint64(2*n+1)*scale>>16) + 1
	}
	whole, parsed := log2(sum(weights[:])), sum(block[:]) > 0
	for symbol, weight := range &weights {
		price := priceOf(whole - log2(weight))
		if parsed {
			price = priceOf(whole-log2(max(weight, unit/2))) + int32(codeLengthPrice/max(block[symbol], 1))
		}
		of[symbol] = min(max(price, bitPrice), highestPrice) // no Huffman code is shorter than a bit
	}
	return of, weights
}

// estimate sets the prices from the counts that symbolPrices takes, for matches shorter than enough. It adds surcharge to the
// price of every sequence.
func (p *prices) estimate(block, history *symbolCounts, enough int, surcharge int32) {
	p.ofLiteral, _ = symbolPrices(&block[LiteralStream], &history[LiteralStream])
	ofCode, _ := symbolPrices(&block[OffsetStream], &history[OffsetStream])
	for code := range p.ofOffset {
		p.ofOffset[code] = ofCode[code] + int32(max(code-recentCodes, 0)/4*bitPrice) + surcharge
	}

	ofToken, weights := symbolPrices(&block[TokenStream], &history[TokenStream])
	var ofRun [runEscape + 1]int32 // taken over all lengths of match
	whole := log2(sum(weights[:]))
	for run := range ofRun {
		ofRun[run] = priceOf(whole - log2(sum(weights[run<<runShift:][:1<<runShift])))
	}
	ofExtra, _ := symbolPrices(&block[LengthStream], &history[LengthStream])
	ofExtra[longEscape] += 16 * bitPrice // for the three bytes that follow

	previous := ofRun[0]
	for run := 1; run <= longestPricedRun; run++ {
		price := ofRun[min(run, runEscape)]
		if run >= runEscape {
			price += ofExtra[run-runEscape]
		}
		p.ofLongerRun[run-1], previous = price-previous, price
	}
	for run := range p.ofLength {
		tokens, ofLength := ofToken[run<<runShift:], p.ofLength[run][offerWidth+MinMatch:offerWidth+enough]
		for n := range ofLength {
			ofLength[n] = tokens[min(n, lengthEscape)] - ofRun[run] + ofRun[0]
			if n >= lengthEscape {
				ofLength[n] += ofExtra[n-lengthEscape]
			}
		}
	}
}

// Logarithms are in 256ths of a bit.
const (
	logBits = 8
	logUnit = 1 << logBits
)

func priceOf(logarithm int32) int32 { return (logarithm*bitPrice + logUnit/2) / logUnit }

// log2 returns the logarithm of n, which is at least 1. It looks at the first nine bits of n.
func log2(n uint32) int32 {
	zeros := bits.LeadingZeros32(n)
	return int32(31-zeros)*logUnit + int32(log2Fractions[byte(n<<zeros>>23)])
}

// log2Fractions holds the logarithm of 1 + i/256. Each squaring of that number yields one bit.
var log2Fractions = func() (table [256]uint8) {
	for i := range table {
		mantissa := uint64(256+i) << 22
		for range logBits {
			mantissa = mantissa * mantissa >> 30
			carry := mantissa >> 31
			table[i], mantissa = table[i]<<1|uint8(carry), mantissa>>carry
		}
	}
	return table
}()

func sum(counts []uint32) (total uint32) {
	for _, n := range counts {
		total += n
	}
	return total
}
