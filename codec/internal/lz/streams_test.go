package lz

import (
	"bytes"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/harc-format/harc/codec/internal/cpu"
	"github.com/harc-format/harc/codec/internal/guard"
)

func eachTier(f func()) {
	defer func(saved cpu.Tier) { cpu.Active = saved }(cpu.Active)
	for _, cpu.Active = range cpu.Supported() {
		f()
	}
}

// invent returns sequences that no finder would choose, and the bytes that they stand for.
func invent(r *rand.Rand, count int) (data []byte, sequences []sequence) {
	anySize := func() int { return r.IntN(1 << r.IntN(11)) }
	for i := range count {
		q := sequence{run: uint32(max(anySize(), 1-len(data))), length: uint32(MinMatch + anySize())}
		for range q.run {
			data = append(data, byte(r.Uint32()))
		}
		q.distance = uint32(1 + r.IntN(min(len(data), 1<<r.IntN(18))))
		if recent := i - 1 - r.IntN(6); recent >= max(i-2, 0) {
			q.distance = sequences[recent].distance
		}
		for range q.length {
			data = append(data, data[len(data)-int(q.distance)])
		}
		sequences = append(sequences, q)
	}
	return append(data, make([]byte, anySize())...), sequences
}

func TestPackAndExecute(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 0))
	for range 60 {
		data, sequences := invent(r, 1+r.IntN(1<<r.IntN(10)))
		source, window := guard.Bytes(t, len(data)+readMargin), guard.Bytes(t, len(data))
		copy(source, data)
		var want Streams
		eachTier(func() {
			var s Streams
			if s.pack(source, len(data), sequences); cpu.Active == cpu.Portable {
				want = s
			}
			if !slices.EqualFunc(s.Bytes[:], want.Bytes[:], bytes.Equal) || !bytes.Equal(s.ExtraBits, want.ExtraBits) {
				t.Fatalf("%s packs %d sequences otherwise than the portable tier", cpu.Active, len(sequences))
			}

			var d Decoder
			for i, stream := range d.Prepare(s.Counts(), len(data)) {
				copy(stream, s.Bytes[i])
			}
			clear(window)
			extraBits := guard.Bytes(t, len(s.ExtraBits))
			copy(extraBits, s.ExtraBits)
			used, err := d.Execute(window, 0, len(data), extraBits)
			if err != nil || used != ExtraBitsSize(s.Bytes[OffsetStream]) || !bytes.Equal(window, data) {
				t.Fatalf("%s executes %d sequences wrongly: %v", cpu.Active, len(sequences), err)
			}
		})
	}
}

func TestEveryOffsetClassExpands(t *testing.T) {
	r := rand.New(rand.NewPCG(2, 0))
	var sequences []sequence
	for i := range 4000 {
		// All differ from their recent ones, and the last groups have the most extra bits that there can be.
		distance := uint32(1) << min(r.IntN(positionBits)+i/3900*positionBits, positionBits-1)
		distance += r.Uint32N(distance)
		if i%100 == 0 {
			distance = MaxWindowSize - MinMatch
		}
		recent := sequences[max(len(sequences)-2, 0):]
		if !slices.ContainsFunc(recent, func(q sequence) bool { return q.distance == distance }) {
			sequences = append(sequences, sequence{length: MinMatch, distance: distance})
		}
	}
	eachTier(func() {
		var s Streams
		size := MinMatch * len(sequences)
		s.pack(make([]byte, size+readMargin), size, sequences)
		var d Decoder
		copy(d.Prepare(s.Counts(), size)[OffsetStream], s.Bytes[OffsetStream])
		if _, err := d.expandOffsets(s.ExtraBits); err != nil {
			t.Fatal(err)
		}
		for i, q := range sequences {
			if d.offsets[i] != q.distance+1 {
				t.Fatalf("%s expands distance %d to %d", cpu.Active, q.distance, d.offsets[i]-1)
			}
		}
	})
}

func TestLog2(t *testing.T) {
	for _, n := range []uint32{1, 2, 3, 5, 100, 1023, 1024, 1 << 20, math.MaxUint32} {
		// Both the number and its logarithm are rounded down.
		if got, want := float64(log2(n)), math.Log2(float64(n))*logUnit; got > want || got < want-2.5 {
			t.Errorf("log2(%d) = %v, want %v", n, got, want)
		}
	}
}
