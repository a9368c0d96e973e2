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

// besideFence returns a copy of data that touches an unmapped page, with its start in even turns and its end in odd ones.
func besideFence(t *testing.T, data []byte, turn int) []byte {
	allocate := guard.Bytes
	if turn%2 == 0 {
		allocate = guard.BytesAtStart
	}
	return append(allocate(t, len(data))[:0], data...)
}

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

func TestProbeMatchesItsTwin(t *testing.T) {
	r := rand.New(rand.NewPCG(5, 0))
	for i, kernel := range []func(*probeJob){probe1NEON, probe2NEON, probe3NEON} {
		level := i + 1
		own, twin := probeFinder{level: level}, probeFinder{level: level}
		for trial := range 120 {
			data, _ := invent(r, 1+r.IntN(100))
			for i := range data {
				data[i] &= 1<<(1+trial%8) - 1 // small alphabets give many candidates that compete
			}
			window := besideFence(t, data, trial/8)
			own.reset(window)
			twin.reset(window)
			for start := 0; start < len(window); {
				end := min(start+1+r.IntN(1<<r.IntN(15)), len(window))
				own.startBlock(make([]sequence, (end-start)/MinMatch+1), start, end)
				twin.startBlock(make([]sequence, (end-start)/MinMatch+1), start, end)
				kernel(&own.job)
				probePortable(&twin.job, &probeShapes[level])
				if got, want := own.job.sequences[:own.job.count], twin.job.sequences[:twin.job.count]; !slices.Equal(got, want) {
					t.Fatalf("level %d, bytes %d to %d:\n got %v\nwant %v", level, start, end, got, want)
				}
				start = end
			}
		}
	}
}
