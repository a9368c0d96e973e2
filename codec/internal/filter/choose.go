package filter

import (
	"encoding/binary"

	"github.com/harc-format/harc/codec/internal/sample"
)

const (
	minBlockSize = 4 << 10 // smaller blocks have too few calls to judge by
	sampleSize   = scanSize
	sampleShare  = 32 << 10 // bytes of a block for each sample
	seenBits     = 9
	// bytesPerRepeat is the sparsest that repeated targets may be. Data that is not code has a few by chance.
	bytesPerRepeat = 1024
)

// Chooser picks a filter by content: by whether the calls in a sample repeat more often as absolute targets than as they are.
// That also keeps the filters off object files, whose calls are still zero.
type Chooser struct {
	relative, absolute [1 << seenBits]uint32
	gain               int // repeats among absolute targets, less those among relative ones
}

// Choose returns the filter that suits a block whose first byte has the address base.
func (c *Chooser) Choose(block []byte, base uint32) Kind {
	if len(block) < minBlockSize || !hasHighBytes(block) {
		return None
	}
	count, width := (len(block)+sampleShare-1)/sampleShare, min(sampleSize, len(block))
	for _, kind := range [...]Kind{X86, ARM64} {
		*c = Chooser{}
		for i := range count {
			at := sample.Offset(i, count, width, len(block)) &^ 3 // arm64 instructions are aligned
			if kind == X86 {
				c.sampleX86(block[at:at+width], base+uint32(at))
			} else {
				c.sampleARM64(block[at:at+width], base+uint32(at))
			}
		}
		if c.gain*bytesPerRepeat >= count*width {
			return kind
		}
	}
	return None
}

// hasHighBytes rules out ASCII text from a few words of it.
func hasHighBytes(block []byte) bool {
	var all uint64
	for i := range 32 {
		all |= binary.LittleEndian.Uint64(block[sample.Offset(i, 32, 8, len(block)):])
	}
	return all&0x8080808080808080 != 0
}

func (c *Chooser) sampleX86(code []byte, base uint32) {
	var found callList
	for _, i := range found.scan(code[:max(len(code)-x86CallSize, 0)]) {
		if v := binary.LittleEndian.Uint32(code[i+1:]); isNear(v) {
			c.note(v, v+base+uint32(i))
		}
	}
}

func (c *Chooser) sampleARM64(code []byte, base uint32) {
	for address := base / 4; len(code) >= 4; address, code = address+1, code[4:] {
		if v := binary.LittleEndian.Uint32(code); v>>26 == arm64Call {
			c.note(v&arm64Target, (v+address)&arm64Target)
		}
	}
}

func (c *Chooser) note(relative, absolute uint32) {
	c.gain += repeats(&c.absolute, absolute) - repeats(&c.relative, relative)
}

// repeats records v, and returns 1 if it was there already.
func repeats(seen *[1 << seenBits]uint32, v uint32) int {
	slot := &seen[v*0x9E3779B1>>(32-seenBits)]
	if *slot == v {
		return 1
	}
	*slot = v
	return 0
}
