//go:build (amd64 || arm64) && !purego

package huffman

import (
	"math/bits"
	"slices"

	"github.com/harc-format/harc/codec/internal/cpu"
)

// decodeLanes does what decodePortable does, with the code of the current stream.
func (d *Decoder) decodeLanes(dst, src []byte, positions []uint32) {
	if cpu.Active != cpu.Portable {
		dst = dst[d.decodeWithinReach(dst, src, positions):]
	}
	if len(dst) > 0 {
		d.buildTable(MaxCodeLength).decodePortable(dst, src, positions)
	}
}

// decodeWithinReach decodes as many bytes as the kernels can without reading past src, and returns their number.
func (d *Decoder) decodeWithinReach(dst, src []byte, positions []uint32) (done int) {
	shift := bits.TrailingZeros(uint(len(positions)))
	reach := int(positions[len(positions)-1]/8) + laneReach(len(dst), shift)
	if reach > len(src) && reach <= len(d.scratch.src) {
		// What follows the copy matters only to a lane that is too short whatever follows.
		copy(d.scratch.src[:], src)
		src = d.scratch.src[:]
	}
	if reach <= len(src) {
		d.runKernel(dst, src, positions)
		return len(dst)
	}
	// Go as far as the longest codes could not take any lane past src, and look again.
	for {
		room := len(src) - int(slices.Max(positions)/8) - laneReach(0, shift) - 1
		rounds := min(room*8/MaxCodeLength, (len(dst)-done)>>shift) / rowsPerRound
		if rounds <= 0 {
			return done
		}
		n := rounds * rowsPerRound << shift
		d.runKernel(dst[done:done+n], src, positions)
		done += n
	}
}
