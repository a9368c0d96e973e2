//go:build !purego

package lz

import (
	"bytes"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/harc-format/harc/codec/internal/guard"
)

// These tests call the kernels directly. The decoder finishes in Go whatever a kernel leaves, so a test of the decoder
// would pass with a kernel that gave up at once.

func TestExpandMatchesItsTwin(t *testing.T) {
	const count, group = 64, 16
	r := rand.New(rand.NewPCG(3, 0))
	codes, offsets := guard.Bytes(t, count), make([]uint32, count)
	bits := guard.Bytes(t, 4*count)
	for trial := range 3000 {
		for i := range codes {
			codes[i] = byte(min(r.IntN(1<<(1+trial%10)), maxOffsetCode))
		}
		for i := range bits {
			bits[i] = byte(r.Uint32())
		}
		src, valid := bits, count
		switch trial % 3 {
		case 1:
			src = bits[r.IntN(len(bits)+1):]
		case 2:
			valid = r.IntN(count)
			codes[valid] = byte(maxOffsetCode + 1 + trial/3%(255-maxOffsetCode))
		}
		done, bit := expandNEON(offsets, codes, src)
		if len(src) == len(bits) && done != valid/group*group {
			t.Fatalf("%d offsets of %v are expanded, and %d are valid", done, codes, valid)
		}
		want := make([]uint32, done)
		if wantBit, ok := expandOffsets(want, codes[:done], src, 0); !ok || bit != wantBit || !slices.Equal(offsets[:done], want) {
			t.Fatalf("%v:\n got %v up to bit %d\nwant %v up to bit %d", codes, offsets[:done], bit, want, wantBit)
		}
	}
}

func TestCopyMatchesItsTwin(t *testing.T) {
	r := rand.New(rand.NewPCG(4, 0))
	for trial := range 400 {
		data, sequences := invent(r, 1+r.IntN(60))
		var s Streams
		s.pack(append(data, make([]byte, readMargin)...), len(data), sequences)
		if damaged := s.Bytes[trial%streamCount]; trial%streamCount != OffsetStream && len(damaged) > 0 {
			damaged[r.IntN(len(damaged))] = byte(min(r.IntN(400), 255))
		}
		run := func(kernel func(*copyJob)) *copyJob {
			var d Decoder
			for i, stream := range d.Prepare(s.Counts(), len(data)) {
				d.streams[i] = append(guard.Bytes(t, cap(stream))[:0], s.Bytes[i]...)
			}
			if _, err := d.expandOffsets(s.ExtraBits); err != nil {
				t.Fatal(err)
			}
			j := new(copyJob)
			d.startJob(j, besideFence(t, make([]byte, len(data)), trial/streamCount), 0, len(data))
			kernel(j)
			return j
		}
		state := func(j *copyJob) [8]int {
			return [...]int{j.out, j.atLiteral, j.atSequence, j.atLengths, j.first, j.second, j.run, j.length}
		}
		got, want := run(copyNEON), run(copyPortable)
		switch {
		case got.ranOff() != want.ranOff():
			t.Fatalf("trial %d: only one of the kernel and its twin ran off a stream", trial)
		case !got.ranOff() && (state(got) != state(want) || !bytes.Equal(got.window[:got.out], want.window[:want.out])):
			t.Fatalf("trial %d: the kernel stops at %v and its twin at %v, or their bytes differ", trial, state(got), state(want))
		}
	}
}
