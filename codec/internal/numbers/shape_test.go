package numbers

import (
	"bytes"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/harc-format/harc/codec/internal/cpu"
	"github.com/harc-format/harc/codec/internal/guard"
)

func eachTier(t *testing.T, test func(t *testing.T)) {
	defer func(saved cpu.Tier) { cpu.Active = saved }(cpu.Active)
	for _, cpu.Active = range cpu.Supported() {
		t.Run(cpu.Active.String(), test)
	}
}

// planesOf is Split in whole numbers, as the format states it.
func planesOf(s Shape, tuples []byte) []byte {
	stride, first := s.Stride(), 0
	count, planes := len(tuples)/stride, make([]byte, len(tuples))
	for f := range s.All {
		values, top := make([]uint64, count), 8*f.Width()-1
		for i := range values {
			for digit := range f.Width() {
				values[i] |= uint64(tuples[i*stride+first+f.Column(digit)]) << (8 * digit)
			}
			if f.Has(Float) {
				nine := values[i] >> (top - 8)
				values[i] ^= (nine ^ (nine<<1|nine>>8)&0x1FF) << (top - 8)
			}
		}
		lags := slices.Repeat([]int{1}, f.Order())
		if f.Has(Above) {
			lags = append([]int{s.Row}, lags...)
		}
		for _, lag := range lags {
			for i := count - 1; i >= lag; i-- {
				values[i] += 0x8080808080808080 - values[i-lag]
			}
		}
		for i, v := range values {
			for digit := range f.Width() {
				planes[(first+f.Column(digit))*count+i] = byte(v >> (8 * digit))
			}
		}
		first += f.Width()
	}
	return planes
}

// randomShape favours the short tuples, which have kernels of their own.
func randomShape(r *rand.Rand) Shape {
	s := Shape{Row: MinRow + r.IntN(70)}
	for left := 1 + r.IntN(1<<(1+r.IntN(5))); left > 0; {
		f := Field(r.Uint32())&^widthMask | NewField(1+r.IntN(min(left, MaxWidth)), 0)
		if f.Width() == 1 {
			f &^= Float
		}
		s.Fields, left = append(s.Fields, byte(f)), left-f.Width()
	}
	return s
}

func TestSplitFollowsTheFormatAndJoinUndoesIt(t *testing.T) {
	eachTier(t, func(t *testing.T) {
		r := rand.New(rand.NewPCG(1, 0))
		// These bytes make carries run through whole numbers.
		edges := []byte{0, 0xFF, 0x80, 0x7F, 1, 0x81}
		for round := range 300 {
			s := randomShape(r)
			size := s.Stride() * (1 + r.IntN([]int{70, 300, 3 * tileSize}[r.IntN(3)]))
			allocate := []func(testing.TB, int) []byte{guard.Bytes, guard.BytesAtStart}[round%2]
			tuples, planes, joined := allocate(t, size), allocate(t, size), allocate(t, size)
			for i := range tuples {
				tuples[i] = byte(r.Uint32())
				if round%3 > 0 {
					tuples[i] = edges[r.IntN(len(edges))]
				}
			}
			s.Split(planes, tuples)
			if !bytes.Equal(planes, planesOf(s, tuples)) {
				t.Fatalf("%d bytes with the fields % x and rows of %d have the wrong planes", size, s.Fields, s.Row)
			}
			s.Join(joined, planes)
			if !bytes.Equal(joined, tuples) {
				t.Fatalf("%d bytes with the fields % x and rows of %d do not come back", size, s.Fields, s.Row)
			}
		}
	})
}

func TestDistancesAgreeWithTheirTwin(t *testing.T) {
	eachTier(t, func(t *testing.T) {
		r := rand.New(rand.NewPCG(2, 0))
		for range 50 {
			lag, step, lags := 1+r.IntN(40), 1+r.IntN(9), 1+r.IntN(50)
			reach := lag + (lags-1)*step
			block := guard.Bytes(t, reach+spotSize+r.IntN(500))
			spread := 1 + r.IntN(256)
			for i := range block {
				block[i] = byte(r.IntN(spread) - 9)
			}
			spots := spotSet{reach, len(block) - spotSize}
			for i := 2; i < spotCount; i++ {
				spots[i] = reach + r.IntN(len(block)-spotSize-reach+1)
			}
			got, want := slices.Repeat([]uint32{7}, lags), slices.Repeat([]uint32{7}, lags)
			addDistances(got, block, &spots, lag, step)
			distancesPortable(want, block, &spots, lag, step)
			if !slices.Equal(got, want) {
				t.Fatalf("got %v, want %v", got, want)
			}
		}
	})
}
