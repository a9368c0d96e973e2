package codec

import (
	"bytes"
	"encoding/binary"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

// array returns about size bytes of tuples, each of which appendTuple adds.
func array(size int, appendTuple func(dst []byte, i int) []byte) (data []byte) {
	for i := 0; len(data) < size; i++ {
		data = appendTuple(data, i)
	}
	return data
}

func appendNumber(dst []byte, v int64, width int, bigEndian bool) []byte {
	number := binary.LittleEndian.AppendUint64(nil, uint64(v))[:width]
	if bigEndian {
		slices.Reverse(number)
	}
	return append(dst, number...)
}

// walk returns channels of numbers that each differ from the one before by less than 16.
func walk(r *rand.Rand, size, width, channels int, bigEndian bool) []byte {
	values := make([]int64, channels)
	for c := range values {
		values[c] = r.Int64()
	}
	return array(size, func(dst []byte, _ int) []byte {
		for c := range values {
			values[c] += r.Int64N(16)
			dst = appendNumber(dst, values[c], width, bigEndian)
		}
		return dst
	})
}

func weights(r *rand.Rand, size int) []byte {
	return array(size, func(dst []byte, _ int) []byte {
		return binary.LittleEndian.AppendUint32(dst, math.Float32bits(float32(r.NormFloat64()/20)))
	})
}

// grid returns rows of 16-bit numbers that are rough along a row, and like the row above.
func grid(r *rand.Rand, size, row int) []byte {
	values, height := make([]int64, row), int64(0)
	for i := range values {
		height += r.Int64N(400) - 200
		values[i] = height
	}
	return array(size, func(dst []byte, i int) []byte {
		values[i%row] += r.Int64N(4)
		return appendNumber(dst, values[i%row], 2, true)
	})
}

func numbersEncoder(tb testing.TB, method Method, level int) *Encoder {
	e := newEncoder(tb, method, level)
	e.Numbers = true
	return e
}

// encodeNumbers returns data as one piece, and the shape of its first block of numbers.
func encodeNumbers(t *testing.T, data []byte) ([]byte, *Shape) {
	t.Helper()
	stored := numbersEncoder(t, LZ, DefaultLevel).Encode(nil, slices.Clone(data), []Piece{{Size: len(data)}})
	blocks, err := describeAll(stored, len(data))
	if err != nil {
		t.Fatal(err)
	}
	for _, b := range blocks {
		if b.Shape != nil {
			return stored, b.Shape
		}
	}
	return stored, nil
}

func TestEveryWidthOrderAndAlignmentIsFound(t *testing.T) {
	r := seeded(1)
	for width := 1; width <= 8; width++ {
		for _, channels := range []int{1, 2, 5} {
			for _, bigEndian := range []bool{false, true} {
				data := append(randomBytes(r, r.IntN(50), 256), walk(r, 100_000, width, channels, bigEndian)...)
				// Each number has four bits of its own.
				if stored, shape := encodeNumbers(t, data); len(stored) > len(data)/width*55/100+1000 {
					t.Errorf("%d channels of %d bytes, big-endian %t: %d bytes take %d as %v", channels, width, bigEndian, len(data), len(stored), shape)
				}
			}
		}
	}
}

func TestShapesOfWeightsAndGrids(t *testing.T) {
	r := seeded(2)
	if _, shape := encodeNumbers(t, weights(r, MaxBlockSize)); shape == nil || !slices.Equal(shape.Fields, []Field{{Width: 4, Float: true}}) {
		t.Errorf("weights have the shape %v", shape)
	}
	for _, row := range []int{32, 181, 4320} {
		if _, shape := encodeNumbers(t, grid(r, MaxBlockSize, row)); shape == nil || shape.Row != row {
			t.Errorf("rows of %d have the shape %v", row, shape)
		}
	}
}

func TestOtherDataIsStoredAsWithoutNumbers(t *testing.T) {
	r := seeded(3)
	for name, data := range map[string][]byte{
		"prose": prose(r, 300_000), "noise": randomBytes(r, 300_000, 256), "code": x86Code(r, 100_000), "zeros": make([]byte, 100_000),
	} {
		if stored, _ := encodeNumbers(t, data); !bytes.Equal(stored, encodeWhole(t, DefaultLevel, data)) {
			t.Errorf("%s is stored differently", name)
		}
	}
}

func TestRepeatedArrayIsStillOneMatch(t *testing.T) {
	r := seeded(4)
	once := weights(r, 3*MaxBlockSize+1000)
	first, _ := encodeNumbers(t, once)
	twice, _ := encodeNumbers(t, slices.Concat(once, []byte{1}, once))
	if len(twice) > len(first)*102/100 {
		t.Errorf("%d bytes for one copy, and %d for two", len(first), len(twice))
	}
}

// mixedArrays returns arrays of several kinds and sizes among other data, with fill values and repeats.
func mixedArrays(r *rand.Rand, size int) (data []byte) {
	for len(data) < size {
		n := 1 + r.IntN(size/2)
		var part []byte
		switch r.IntN(5) {
		case 0:
			part = weights(r, n)
		case 1:
			part = grid(r, n, 32+r.IntN(100))
		case 2:
			part = patchwork(r, n/4+1)
		default:
			part = walk(r, n, 1+r.IntN(8), 1+r.IntN(8), r.IntN(2) == 0)
		}
		for range r.IntN(20) {
			at := r.IntN(len(part))
			clear(part[at:min(at+r.IntN(500), len(part))])
		}
		copy(part[r.IntN(len(part)):], part[:len(part)/8])
		data = append(data, part...)
	}
	return data
}

func TestRoundTripWithNumbers(t *testing.T) {
	r := seeded(5)
	checkRoundTrip(t, numbersEncoder(t, Huffman, DefaultLevel), weights(r, 50_000), []Piece{{Size: 50_000}})
	for level := MinLevel; level <= MaxLevel; level++ {
		e := numbersEncoder(t, LZ, level)
		for _, size := range []int{20_000, 600_000 / level} {
			data := mixedArrays(r, size)
			cut := r.IntN(len(data))
			checkRoundTrip(t, e, data, []Piece{{Size: cut}, {Size: len(data) - cut}})
		}
	}
}

func TestNumbersDoNotDependOnEarlierWindowsAndAllocateNothing(t *testing.T) {
	r := seeded(6)
	data, other := mixedArrays(r, 700_000), grid(r, 600_000, 77)
	want, _ := encodeNumbers(t, data)
	e, d := numbersEncoder(t, LZ, DefaultLevel), Decoder{Numbers: true}
	stored := e.Encode(nil, other, []Piece{{Size: len(other)}})
	window, pieces := make([]byte, len(data)), []Piece{{Size: len(data)}}
	allocations := testing.AllocsPerRun(1, func() {
		copy(window, data)
		stored = e.Encode(stored[:0], window, pieces)
		if err := d.Decode(window, stored, pieces); err != nil || !bytes.Equal(stored, want) {
			t.Fatalf("other bytes than from a new encoder, or %v", err)
		}
	})
	if allocations != 0 {
		t.Errorf("%v allocations a window", allocations)
	}
}

func TestNumbersSavingIsNearTheTruth(t *testing.T) {
	r := seeded(7)
	const size = 1 << 20
	for name, data := range map[string][]byte{
		"weights": weights(r, size), "text": prose(r, size), "half sound": append(prose(r, size), walk(r, size, 2, 2, false)...),
	} {
		e, window := newEncoder(t, LZ, DefaultLevel), slices.Clone(data)
		plain := e.Encode(nil, window, []Piece{{Size: len(data)}})
		stored, _ := encodeNumbers(t, data)
		if got, want := e.NumbersSaving(window), len(plain)-len(stored); got < want*3/4 || got > want*5/4 {
			t.Errorf("%s: the estimate is %d, and the saving %d", name, got, want)
		}
	}
}

func FuzzRoundTripWithNumbers(f *testing.F) {
	f.Add([]byte{1, 0, 0, 200, 3}, uint16(9000), uint8(4))
	f.Fuzz(func(t *testing.T, steps []byte, size uint16, stride uint8) {
		// Each byte is the one a stride before plus a step, so that the detector finds something.
		data := make([]byte, size)
		for i := int(stride); i < len(data) && len(steps) > 0; i++ {
			data[i] = data[i-int(stride)] + steps[(i+i*i>>9)%len(steps)]
		}
		checkRoundTrip(t, numbersEncoder(t, LZ, 3+int(size%2)), data, []Piece{{Size: len(data)}})
	})
}
