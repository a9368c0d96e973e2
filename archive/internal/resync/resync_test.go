package resync

import (
	"bytes"
	"io"
	"math/rand/v2"
	"slices"
	"sync/atomic"
	"testing"

	"github.com/harc-format/harc/archive/source"
	"github.com/harc-format/harc/format"
)

func TestTheSeedIsFoundAtAnyDistance(t *testing.T) {
	const here = 1 << 30
	random := rand.New(rand.NewPCG(1, 2))
	for _, offset := range []int64{here - 1, here + 1, here - 900_000, here + 900_001, here + 30_000*sectorSize} {
		r := format.Record{Offset: offset, Kind: format.KindFrame, HeadSum: random.Uint64(), BodySum: random.Uint64()}
		h := header(r.Append(nil))
		if got, _ := h.findSeed(here, here-1<<20, 1<<21); got != offset {
			t.Errorf("found %d, want %d", got, offset)
		}
		if got, _ := h.findSeed(here, offset+1, nearSeeds); got != unknown {
			t.Errorf("found %d, which is too early", got)
		}
	}
}

func TestADamagedHeaderIsNoSignOfAStoredArchive(t *testing.T) {
	frame := format.NewRecord(format.KindFrame, nil, nil)
	frame.Offset = format.HeaderSize
	data := slices.Insert(frame.Append(format.AppendHeader(nil)), len(format.Magic)+1, make([]byte, 100)...)
	r, err := NewWalker(source.New(t.Context(), bytes.NewReader(data)), Options{}).Next(nil)
	if err != nil || r.Record != frame {
		t.Errorf("got %+v, %v", r, err)
	}
}

type countingReader struct {
	*bytes.Reader
	count atomic.Int64
}

func (c *countingReader) ReadAt(p []byte, offset int64) (int, error) {
	n, err := c.Reader.ReadAt(p, offset)
	c.count.Add(int64(n))
	return n, err
}

// Each record claims all that follows, and the next one, which has the right seed, starts right after its header.
func TestOverlappingRecordsTakeLinearWork(t *testing.T) {
	const size, count = 1 << 20, 20_000
	data := format.AppendHeader(nil)
	for r := (format.Record{Offset: format.HeaderSize, Kind: format.KindParity, BodySize: size}); len(data) < count*format.RecordHeaderSize; r.Offset = r.End() {
		data = r.Append(data)
	}
	src := &countingReader{Reader: bytes.NewReader(slices.Concat(data, make([]byte, size)))}
	w, records := NewWalker(source.New(t.Context(), src), Options{}), 0
	for _, err := w.Next(nil); err != io.EOF; _, err = w.Next(nil) { //nolint:errorlint // the contract
		if records++; err != nil {
			t.Fatal(err)
		}
	}
	if read := src.count.Load(); records < 10 || read > 5*format.MaxPartSize {
		t.Errorf("%d records took reading %d bytes", records, read)
	}
}
