//go:build !purego

package filter

import "github.com/harc-format/harc/codec/internal/cpu"

// scanGroup is how many bytes the kernel takes at once.
const scanGroup = 64

// scanBulk lists the calls in the whole groups of chunk, and returns how many bytes those are and how many calls.
func scanBulk(l *callList, chunk []byte) (done, count int) {
	if cpu.Active == cpu.Portable {
		return 0, 0
	}
	done = len(chunk) &^ (scanGroup - 1)
	return done, scanAVX2(l[:], chunk[:done])
}
