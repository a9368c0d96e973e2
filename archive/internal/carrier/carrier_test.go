package carrier

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"testing"

	"github.com/harc-format/harc/archive/internal/records"
	"github.com/harc-format/harc/archive/source"
	"github.com/harc-format/harc/format"
)

func TestFramesSizeIsTheSumOfTheFrames(t *testing.T) {
	for _, around := range []int64{2 * pieceSize, 1 << 21, 1 << 28, 1 << 35, 1 << 42, 1 << 49, 1 << 56} {
		for position := around - 2*pieceSize; position <= around+pieceSize; position += pieceSize {
			want := frontSize(pieceAt(position, pieceSize, false)) + pieceSize
			if got := framesSize(position+pieceSize) - framesSize(position); got != want {
				t.Errorf("the frame at %d has %d bytes, not %d", position, want, got)
			}
		}
	}
}

// eager stands in for the parity of a very large carrier: it puts a record of that kind after every few frames.
type eager struct{ offset, due int64 }

func (e *eager) Protect(p []byte, write func([]byte) error) error {
	e.offset += int64(len(p))
	return write(p)
}

func (e *eager) Due() ([]byte, error) {
	if e.offset-e.due < 3*pieceSize {
		return nil, nil
	}
	r := format.NewRecord(format.KindParity, nil, nil)
	r.Offset, e.due = e.offset, e.offset
	return r.Append(nil), nil
}

func (e *eager) Last(trailerAt func(int64) []byte) ([]byte, error) { return trailerAt(e.offset), nil }

// numbered returns cargo in which no two places look alike.
func numbered(size int) (cargo []byte) {
	cargo = []byte(CargoMagic)
	for len(cargo) < size {
		cargo = binary.LittleEndian.AppendUint64(cargo, uint64(len(cargo)))
	}
	return cargo
}

func write(t testing.TB, w *Writer, cargo []byte) {
	if _, err := w.Write(cargo); err != nil {
		t.Fatal(err)
	}
	if err := w.Close(); err != nil {
		t.Fatal(err)
	}
}

func TestFindsCargoBetweenRunsOfParity(t *testing.T) {
	cargo := numbered(20*pieceSize + 800)
	for _, maxPoints := range []int{format.MaxSeekPoints, 4} {
		var stored bytes.Buffer
		w := NewWriter(nil, 5, 1)
		w.sink, w.maxPoints = records.NewWriter(&stored, new(eager)), maxPoints
		write(t, w, cargo)
		// A stream compares the seek points with the frames.
		if got, err := io.ReadAll(NewStream(source.New(t.Context(), bytes.NewBuffer(stored.Bytes())))); err != nil || !bytes.Equal(got, cargo) {
			t.Fatalf("%d of %d bytes, %v", len(got), len(cargo), err)
		}
		f, err := OpenFile(source.New(t.Context(), bytes.NewReader(stored.Bytes())))
		if err != nil {
			t.Fatal(err)
		}
		got := make([]byte, 1000)
		for i := range 20 {
			position := (i*7%20+1)*pieceSize - 500
			if _, err := f.ReadAt(got, int64(position)); err != nil || !bytes.Equal(got, cargo[position:][:len(got)]) {
				t.Errorf("%d points: wrong bytes at %d, %v", maxPoints, position, err)
			}
		}
		if stepped := f.stepped.Load() != nil; stepped != (maxPoints == 4) || len(f.points)-1 > maxPoints {
			t.Errorf("%d of %d points, stepped: %v", len(f.points)-1, maxPoints, stepped)
		}
	}
}

func TestSalvageFindsCargoWithoutRecordHeaders(t *testing.T) {
	cargo := numbered(9*pieceSize + 800)
	var intact bytes.Buffer
	w := NewWriter(nil, 5, 1)
	w.sink = records.NewWriter(&intact, new(eager))
	write(t, w, cargo)
	var all []format.Record
	err := records.Walk(source.New(t.Context(), bytes.NewReader(intact.Bytes())), func(r *records.Record) error {
		all = append(all, r.Record)
		return nil
	})
	if err != nil {
		t.Fatal(err)
	}
	salvage := func(what string, src io.Reader) {
		s := NewSalvage(source.New(t.Context(), src), cargo[:pieceSize])
		if got, err := io.ReadAll(s); err != nil || !bytes.Equal(got, cargo) || s.Fault() == nil {
			t.Errorf("%s: %d of %d bytes, %v, fault %v", what, len(got), len(cargo), err, s.Fault())
		}
	}
	without := func(lost []format.Record) []byte {
		damaged := bytes.Clone(intact.Bytes())
		for _, r := range lost {
			damaged[r.Offset]++
		}
		return damaged
	}
	for i, r := range all {
		salvage(fmt.Sprint("pipe, record ", i), bytes.NewBuffer(without(all[i:i+1])))
		if r.Kind == format.KindFrame && all[i+1].Kind != format.KindParity {
			salvage(fmt.Sprint("pipe, two records from ", i), bytes.NewBuffer(without(all[i:i+2])))
		}
	}
	salvage("file, all but the index", bytes.NewReader(without(all[:len(all)-3])))
}

// FuzzHeads gives its inputs checksums that match, so that they get past those.
func FuzzHeads(f *testing.F) {
	entry := pieceAt(0, 10, true)
	entry.Frame = format.HeaderSize
	f.Add(encodeHead(format.KindFrame, entry, 5), encodeHead(format.KindPage, entry, 5))
	entry.Size, entry.SeekPoints = pieceSize+1, []format.SeekPoint{{Frame: 100, Position: pieceSize}}
	f.Add(encodeHead(format.KindFrame, pieceAt(1<<40, 10, true), 5), encodeHead(format.KindPage, entry, 5))
	f.Fuzz(func(t *testing.T, frameHead, pageHead []byte) {
		var stored bytes.Buffer
		sink, body := records.NewWriter(&stored, nil), []byte(blockStart+"0123456789")
		_, _ = sink.WriteRecord(format.NewRecord(format.KindFrame, frameHead, body), frameHead, body) // a buffer takes all
		page, _ := sink.WriteRecord(format.NewRecord(format.KindPage, pageHead, nil), pageHead, nil)
		list := format.AppendPageList(nil, []format.PageRef{{Offset: page, Items: 1, First: cargoPath}})
		offset, _ := sink.WriteRecord(format.NewRecord(format.KindPageList, list, nil), list, nil)
		_ = sink.Close(format.Trailer{PageList: offset, Entries: 1, Size: 10})

		src := func() *source.Source { return source.New(t.Context(), bytes.NewReader(stored.Bytes())) }
		file, err := OpenFile(src())
		if err == nil {
			_, err = io.ReadAll(io.NewSectionReader(file, 0, file.Size()))
		}
		_, streamErr := io.ReadAll(NewStream(src()))
		_, salvageErr := io.CopyN(io.Discard, NewSalvage(src(), nil), 1<<20)
		for _, err := range []error{err, streamErr, salvageErr} {
			if err != nil && !errors.Is(err, io.EOF) && !errors.Is(err, format.ErrDamaged) {
				t.Error(err)
			}
		}
	})
}
