//go:build !purego

package lz

import "github.com/harc-format/harc/codec/internal/cpu"

func lazyBulk(j *lazyJob) {
	if cpu.Active == cpu.Portable {
		lazyPortable(j)
	} else {
		lazyAVX2(j)
	}
}

func walkBulk(j *walkJob) {
	switch {
	case cpu.Active == cpu.Portable:
		walkPortable(j)
	case j.source == fromList:
		walkListAVX2(j)
	default:
		walkRowsAVX2(j)
	}
}
