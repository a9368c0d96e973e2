package deflate64

import (
	"bytes"
	"compress/flate"
	"errors"
	"io"
	"math/bits"
	"math/rand/v2"
	"slices"
	"testing"
)

func decode(stream []byte) ([]byte, error) {
	var r Reader
	r.Reset(bytes.NewReader(stream))
	return io.ReadAll(io.LimitReader(&r, 4<<20))
}

// stream builds input bit by bit.
type stream struct {
	data []byte
	bits int
}

func (s *stream) number(value, size int) *stream {
	for i := range size {
		if s.bits%8 == 0 {
			s.data = append(s.data, 0)
		}
		s.data[len(s.data)-1] |= byte(value>>i&1) << (s.bits % 8)
		s.bits++
	}
	return s
}

// code adds a Huffman code, which goes highest bit first.
func (s *stream) code(value, size int) *stream {
	return s.number(int(bits.Reverse16(uint16(value))>>(16-size)), size)
}

func (s *stream) stored(data []byte) *stream {
	s.number(0, 3).number(0, -s.bits&7).number(len(data), 16).number(^len(data), 16)
	s.data = append(s.data, data...)
	return s
}

// match adds the last block, which has the fixed codes and one match with the length code 285.
func (s *stream) match(length, distanceCode, extra, extraBits int) []byte {
	return s.number(1, 1).number(blockFixed, 2).code(0xc5, 8).number(length-3, 16).code(distanceCode, 5).number(extra, extraBits).code(0, 7).data
}

func TestLongAndFarMatches(t *testing.T) {
	data := make([]byte, 4*windowSize) // longer than a batch, so that the window has moved
	_, _ = rand.NewChaCha8([32]byte{}).Read(data)
	for _, c := range []struct{ length, distance, code, extra, extraBits int }{
		{maxMatch, 1, 0, 0, 0}, {3, 32769, 30, 0, 14}, {258, 49153, 31, 0, 14}, {maxMatch, windowSize, 31, 1<<14 - 1, 14},
	} {
		s, want := new(stream), slices.Clone(data)
		for block := range slices.Chunk(data, 1<<16-1) {
			s.stored(block)
		}
		for range c.length {
			want = append(want, want[len(want)-c.distance])
		}
		if got, err := decode(s.match(c.length, c.code, c.extra, c.extraBits)); err != nil || !bytes.Equal(got, want) {
			t.Errorf("%+v: %d bytes of %d, error %v", c, len(got), len(want), err)
		}
	}
}

// skewed returns data with codes of all lengths, and the same in Deflate. Without a match of 258
// bytes, that is also Deflate64.
func skewed(t testing.TB, size, level int) (data, packed []byte) {
	random := rand.New(rand.NewPCG(1, 2))
	for range size {
		data = append(data, byte(bits.TrailingZeros32(random.Uint32())))
	}
	var out bytes.Buffer
	w, _ := flate.NewWriter(&out, level)
	if _, err := w.Write(data); errors.Join(err, w.Close()) != nil {
		t.Fatal("cannot compress")
	}
	return data, out.Bytes()
}

func TestDynamicCodes(t *testing.T) {
	for _, level := range []int{flate.HuffmanOnly, 1, 4} {
		want, packed := skewed(t, 300_000, level)
		if got, err := decode(packed); err != nil || !bytes.Equal(got, want) {
			t.Errorf("level %d: %d bytes, error %v", level, len(got), err)
		}
	}
}

func TestBadStreams(t *testing.T) {
	dynamic := func() *stream { return new(stream).number(1, 1).number(blockDynamic, 2).number(0, 14) }
	for name, c := range map[string]struct {
		stream []byte
		want   error
	}{
		"block type":             {[]byte{7}, errBlock},
		"stored size":            {[]byte{1, 1, 0, 1, 0, 'a'}, errBlock},
		"match before the start": {new(stream).stored([]byte("a")).match(3, 1, 0, 0), errDistance},
		"symbol 286":             {new(stream).number(3, 3).code(0xc6, 8).data, errCode},
		"too many short codes":   {dynamic().number(0o1111, 12).data, errBlock},
		"repeat of nothing":      {dynamic().number(0o0011, 12).number(0, 16).data, errBlock},
		"too many lengths":       {dynamic().number(0o0110, 12).number(-1, 24).data, errBlock},
	} {
		if _, err := decode(c.stream); !errors.Is(err, c.want) {
			t.Errorf("%s: %v", name, err)
		}
	}
	_, packed := skewed(t, 500, 4)
	for size := range len(packed) {
		if _, err := decode(packed[:size]); !errors.Is(err, io.ErrUnexpectedEOF) {
			t.Errorf("%d bytes of %d: %v", size, len(packed), err)
		}
	}
}

// FuzzReader checks that a stream which is cut short never gives other bytes than the whole.
func FuzzReader(f *testing.F) {
	_, packed := skewed(f, 500, 4)
	f.Add(packed)
	f.Add(new(stream).stored([]byte("a")).match(1000, 0, 0, 0))
	f.Fuzz(func(t *testing.T, packed []byte) {
		whole, _ := decode(packed)
		if part, _ := decode(packed[:len(packed)/2]); !bytes.HasPrefix(whole, part) {
			t.Error("half of the stream gives other bytes")
		}
	})
}
