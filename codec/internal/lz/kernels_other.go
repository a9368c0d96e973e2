//go:build (!amd64 && !arm64) || purego

package lz

func expandBulk([]uint32, []byte, []byte) (done, bit int) { return 0, 0 }

func copyBulk(j *copyJob) { copyPortable(j) }

func packBulk(j *packJob) {
	packTokensPortable(j)
	packOffsetsPortable(j)
}

func probeBulk(j *greedyJob, t *probeTable) { probePortable(j, t) }

func lookUpBulk(c *chunk, t *denseTable) { lookUpPortable(c, t) }

func chooseBulk(j *greedyJob, c *chunk) { choosePortable(j, c) }
