package lz

import (
	"bytes"
	"errors"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/harc-format/harc/codec/internal/cpu"
	"github.com/harc-format/harc/codec/internal/guard"
)

// prepareFenced returns a decoder that holds the packed streams, in buffers whose spare room ends at an unmapped page.
func prepareFenced(tb testing.TB, s *Streams, size int) *Decoder {
	var d Decoder
	for i, stream := range d.Prepare(s.Counts(), size) {
		d.streams[i] = guard.Bytes(tb, cap(stream))[:len(stream)]
		copy(d.streams[i], s.Bytes[i])
	}
	return &d
}

// The careful loop finishes whatever a bulk loop leaves, so only a direct look shows one that gives up too soon.
func TestBulkLoopsFinishABlockThatHasAMargin(t *testing.T) {
	r := rand.New(rand.NewPCG(3, 0))
	for _, count := range []int{1, 2, 7, 8, 9, 31, 32, 33, 511, 512, 513, 1500} {
		data, sequences := invent(r, count)
		var s Streams
		s.pack(slices.Concat(data, make([]byte, readMargin)), len(data), sequences)
		eachTier(func() {
			d, window := prepareFenced(t, &s, len(data)), guard.Bytes(t, len(data)+copyMargin)
			if _, err := d.expandOffsets(s.ExtraBits); err != nil {
				t.Fatal(err)
			}
			var j copyJob
			d.startJob(&j, window, 0, len(data))
			if copyBulk(&j); j.atSequence != count || j.length != 0 {
				t.Fatalf("%s stops after %d of %d sequences", cpu.Active, j.atSequence, count)
			}
			if err := j.finish(len(data)); err != nil || !bytes.Equal(window[:len(data)], data) {
				t.Fatalf("%s executes %d sequences wrongly: %v", cpu.Active, count, err)
			}
		})
	}
}

func TestTiersAgreeOnDamagedSequences(t *testing.T) {
	r := rand.New(rand.NewPCG(4, 0))
	outcomes := map[error]int{}
	for range 300 {
		data, sequences := invent(r, 1+r.IntN(1<<r.IntN(8)))
		var s Streams
		s.pack(slices.Concat(data, make([]byte, readMargin)), len(data), sequences)
		if stream := s.Bytes[TokenStream+r.IntN(3)]; len(stream) > 0 {
			stream[r.IntN(len(stream))] = []byte{0, 1, longEscape, byte(r.IntN(maxOffsetCode))}[r.IntN(4)]
		}
		extraBits := slices.Concat(s.ExtraBits, make([]byte, 200))
		window := []func(testing.TB, int) []byte{guard.Bytes, guard.BytesAtStart}[r.IntN(2)](t, len(data)+r.IntN(2*copyMargin))
		var want []byte
		var wantErr error
		eachTier(func() {
			clear(window)
			_, err := prepareFenced(t, &s, len(data)).Execute(window, 0, len(data), extraBits)
			if cpu.Active == cpu.Portable {
				want, wantErr = bytes.Clone(window[:len(data)]), err
			}
			if !errors.Is(err, wantErr) || err == nil && !bytes.Equal(window[:len(data)], want) {
				t.Fatalf("%s gives %v, and the portable tier %v or other bytes", cpu.Active, err, wantErr)
			}
		})
		outcomes[wantErr]++
	}
	for _, err := range []error{nil, errOffsetCode, errDistance, errLiterals, errLengths, errBlockEnd} {
		if outcomes[err] == 0 {
			t.Errorf("no damage had the outcome %v", err)
		}
	}
}
