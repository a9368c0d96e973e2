//go:build (!amd64 && !arm64) || purego

package lz

func expandBulk([]uint32, []byte, []byte) (done, bit int) { return 0, 0 }

func copyBulk(j *copyJob) { copyPortable(j) }

func packBulk(j *packJob) {
	packTokensPortable(j)
	packOffsetsPortable(j)
}

func probeBulk(j *probeJob, level int) { probePortable(j, &probeShapes[level]) }
