//go:build !purego

package lz

import "github.com/harc-format/harc/codec/internal/cpu"

// expandBulk expands whole groups of offsets, and stops at one that has an invalid code or is near the end of src.
// It returns how many are done and the bit of src that comes next.
func expandBulk(offsets []uint32, codes, src []byte) (done, bit int) {
	switch cpu.Active {
	case cpu.AVX512:
		return expandAVX512(offsets, codes, src)
	case cpu.AVX2:
		return expandAVX2(offsets, codes, src)
	}
	return 0, 0
}

// copyBulk executes the sequences of a block for as long as they pass the checks of copyPortable. It may stop a few sooner.
func copyBulk(j *copyJob) {
	if cpu.Active == cpu.Portable {
		copyPortable(j)
	} else {
		copyAVX2(j)
	}
}

func packBulk(j *packJob) {
	if cpu.Active == cpu.Portable {
		packTokensPortable(j)
		packOffsetsPortable(j)
	} else {
		packTokensAVX2(j)
		packOffsetsAVX2(j)
	}
}

func probeBulk(j *greedyJob, t *probeTable) {
	if cpu.Active == cpu.Portable {
		probePortable(j, t)
	} else {
		probeAVX2(j, t)
	}
}

func lookUpBulk(c *chunk, t *denseTable) {
	switch cpu.Active {
	case cpu.AVX512:
		lookUpAVX512(c, t)
	case cpu.AVX2:
		lookUpAVX2(c, t)
	default:
		lookUpPortable(c, t)
	}
}

func chooseBulk(j *greedyJob, c *chunk) {
	if cpu.Active == cpu.Portable {
		choosePortable(j, c)
	} else {
		chooseAVX2(j, c)
	}
}
