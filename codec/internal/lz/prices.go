package lz

import "math/bits"

// Prices are in sixteenths of a bit. They are integers so that every platform makes the same choices.
const (
	priceBits = 4
	bitPrice  = 1 << priceBits
)

// prices estimates what each symbol of each stream will cost, from the symbols of earlier parses.
type prices struct {
	counts [streamCount][256]uint32
	of     [streamCount][256]uint32
	// ofRun is what a run adds to the price of its sequence, taken over all match lengths.
	ofRun [runEscape + 1]uint32
}

// reset starts from a guess: literals as frequent as in sample, and short runs and matches more likely than long ones.
func (p *prices) reset(sample []byte) {
	p.counts = [streamCount][256]uint32{}
	for _, b := range sample[:min(len(sample), 4096)] {
		p.counts[LiteralStream][b]++
	}
	for i := range uint32(256) {
		p.counts[TokenStream][i] = 256 / (1 + i>>runShift) / (2 + i&lengthEscape)
		p.counts[LengthStream][i] = 64 / (4 + i)
	}
	for i := range maxOffsetCode + 1 {
		p.counts[OffsetStream][i] = 8
	}
	p.counts[OffsetStream][0], p.counts[OffsetStream][1] = 64, 32
	p.update()
}

// learn takes in the streams of a parse. Earlier counts stay only as a prior, for streams too short to speak for themselves.
func (p *prices) learn(s *Streams) {
	const priorWeight = 1024
	for i := range p.counts {
		counts := &p.counts[i]
		if total := sum(counts[:]); total > priorWeight {
			for symbol, n := range counts {
				counts[symbol] = (n*priorWeight + total/2) / total
			}
		}
		for _, b := range s.Bytes[i] {
			counts[b]++
		}
	}
	p.update()
}

func (p *prices) update() {
	for i := range p.counts {
		total := sum(p.counts[i][:])
		for symbol, n := range &p.counts[i] {
			p.of[i][symbol] = max(price(n, total), bitPrice) // no Huffman code is shorter than a bit
		}
	}
	tokens := p.counts[TokenStream][:]
	total := sum(tokens)
	for run := range p.ofRun {
		p.ofRun[run] = price(sum(tokens[run<<runShift:][:1<<runShift]), total)
	}
}

// run returns the price of a run before the length of its match is known.
func (p *prices) run(n uint32) uint32 {
	if n < runEscape {
		return p.ofRun[n]
	}
	return p.ofRun[runEscape] + p.extraLength(n-runEscape)
}

func (p *prices) extraLength(n uint32) uint32 {
	if n < longEscape {
		return p.of[LengthStream][n]
	}
	return p.of[LengthStream][longEscape] + 16*bitPrice
}

// price returns that of a symbol seen n times among total. An unseen one counts as half a time.
func price(n, total uint32) uint32 {
	const longestCode = 12 * bitPrice // a little above the format's limit, since a new symbol also enlarges the code lengths
	return min(log2(2*total+2)-log2(max(2*n, 1)), longestCode)
}

// log2 returns the logarithm of n, which is at least 1, in the unit of prices. Each squaring of the mantissa yields one bit.
func log2(n uint32) uint32 {
	result := uint32(bits.Len32(n)) - 1
	mantissa := uint64(n) << 30 >> result
	for range priceBits {
		mantissa = mantissa * mantissa >> 30
		carry := mantissa >> 31
		result, mantissa = result<<1|uint32(carry), mantissa>>carry
	}
	return result
}

func sum(counts []uint32) (total uint32) {
	for _, n := range counts {
		total += n
	}
	return total
}
