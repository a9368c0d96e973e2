package stripe

import (
	"bytes"
	"cmp"
	"errors"
	"io"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/cespare/xxhash/v2"

	"github.com/harc-format/harc/archive/internal/records"
	"github.com/harc-format/harc/archive/source"
	"github.com/harc-format/harc/format"
)

func randomBytes(n int) []byte {
	b := make([]byte, n)
	_, _ = rand.NewChaCha8([32]byte{}).Read(b)
	return b
}

// write writes count frames with the given body, and a trailer.
func write(dst io.Writer, body []byte, count, percent, jobs int) error {
	w := records.NewWriter(dst, NewEncoder(percent, jobs))
	r := format.NewRecord(format.KindFrame, nil, body)
	for range count {
		if _, err := w.WriteRecord(r, nil, body); err != nil {
			return err
		}
	}
	return w.Close(format.Trailer{PageList: format.HeaderSize})
}

func build(t *testing.T, bodySize, count, percent, jobs int) []byte {
	t.Helper()
	out := bytes.NewBuffer(make([]byte, 0, bodySize*count*(115+percent)/100))
	if err := write(out, randomBytes(bodySize), count, percent, jobs); err != nil {
		t.Fatal(err)
	}
	return out.Bytes()
}

type record struct {
	kind       format.Kind
	head, body []byte
}

func split(t *testing.T, archive []byte) (parts []record) {
	t.Helper()
	for offset := int64(format.HeaderSize); offset < int64(len(archive)); {
		r, err := format.ParseRecord(archive[offset:], offset)
		if err != nil {
			t.Fatal(err)
		}
		rest := archive[offset+format.RecordHeaderSize : r.End()]
		parts = append(parts, record{r.Kind, rest[:r.HeadSize], rest[r.HeadSize:]})
		offset = r.End()
	}
	return parts
}

// join gives the records right checksums, whatever they hold.
func join(parts []record) []byte {
	archive := format.AppendHeader(nil)
	for _, part := range parts {
		r := format.NewRecord(part.kind, part.head, part.body)
		r.Offset = int64(len(archive))
		archive = slices.Concat(r.Append(archive), part.head, part.body)
	}
	return archive
}

// walk shows a checker the records of src, and returns the first fault.
func walk(t *testing.T, c *Checker, src io.Reader) error {
	err := records.Walk(source.New(t.Context(), src), func(r *records.Record) error {
		c.Record(r)
		return nil
	})
	return cmp.Or(c.Err(), err)
}

// checkStream checks what write writes as a stream.
func checkStream(t *testing.T, write func(io.Writer) error) (*Checker, error) {
	r, w := io.Pipe()
	go func() { w.CloseWithError(write(w)) }()
	c, src := NewStreamChecker(t.Context(), r)
	return c, errors.Join(walk(t, c, src), r.Close())
}

// brokenRule returns the rule that the checkers of a file and of a stream both name, or "".
func brokenRule(t *testing.T, archive []byte, writeSize int) string {
	t.Helper()
	rule := func(err error) string {
		if broken, ok := errors.AsType[*format.Error](err); ok {
			return broken.Rule
		} else if err != nil {
			t.Fatal(err)
		}
		return ""
	}
	_, err := checkStream(t, func(w io.Writer) error {
		for part := range slices.Chunk(archive, writeSize) {
			if _, err := w.Write(part); err != nil {
				return err
			}
		}
		return nil
	})
	file, pipe := rule(walk(t, NewChecker(t.Context(), bytes.NewReader(archive)), bytes.NewReader(archive))), rule(err)
	if file != pipe {
		t.Fatalf("a file breaks rule %q, and a pipe rule %q", file, pipe)
	}
	return file
}

// multiply works in GF(256) with the polynomial 0x11D.
func multiply(a, b byte) (product byte) {
	for ; b != 0; b >>= 1 {
		product ^= a * (b & 1)
		a = a<<1 ^ 0x1D*(a>>7)
	}
	return product
}

func TestCellsFollowTheFormat(t *testing.T) {
	var inverse [256]byte
	for i := range 1 << 16 {
		if multiply(byte(i>>8), byte(i)) == 1 {
			inverse[i>>8] = byte(i)
		}
	}
	archive := build(t, 1_500_001, 3, 5, 2)
	parts := split(t, archive)
	for _, r := range parts[3 : len(parts)-1] {
		p, err := format.ParseParity(format.Record{Offset: 1, BodySize: len(r.body)}, r.head)
		if err != nil || p.Stripes < 2 {
			t.Fatalf("%+v: %v", p.Group, err)
		}
		at := func(i int) byte {
			switch rest := p.Size - i; {
			case rest <= 0:
				return 0
			case rest <= format.TrailerSize:
				return archive[len(archive)-rest]
			}
			return archive[i]
		}
		for column := 0; column < p.CellSize; column += 61 {
			var sum byte
			for row := range p.Rows() {
				shift := int(xxhash.Sum64([]byte{byte(row)}) % uint64(p.Stripes))
				cell := row*p.Stripes + (p.Stripe+shift)%p.Stripes
				sum ^= multiply(at(cell*p.CellSize+column), inverse[(p.Rows()+p.Index)^row])
			}
			if sum != r.body[column] {
				t.Fatalf("stripe %d, cell %d, byte %d is %#x, not %#x", p.Stripe, p.Index, column, r.body[column], sum)
			}
		}
	}
}

func TestWrittenArchivesPass(t *testing.T) {
	for _, c := range []struct{ bodySize, count, percent int }{
		{0, 1, 0}, {0, 1, 1}, {0, 1, 100}, {4000, 1, 5}, {300_000, 3, 0}, {300_000, 3, 50}, {3_000_000, 3, 1},
	} {
		archive := build(t, c.bodySize, c.count, c.percent, 1)
		if rule := brokenRule(t, archive, 1+c.bodySize/7); rule != "" {
			t.Errorf("%+v breaks rule %s", c, rule)
		}
		if !bytes.Equal(archive, build(t, c.bodySize, c.count, c.percent, 3)) {
			t.Errorf("%+v: the bytes depend on the number of jobs", c)
		}
		if hasParity := len(split(t, archive)) > c.count+1; hasParity != (c.percent > 0) {
			t.Errorf("%+v: has parity: %v", c, hasParity)
		}
	}
}

func TestBrokenRules(t *testing.T) {
	// The records are a frame, three of parity, and the trailer.
	for _, c := range []struct {
		name, rule string
		change     func([]record) []record
	}{
		{"nothing", "", func(r []record) []record { return r }},
		{"reserved byte", "P1", func(r []record) []record { r[1].head[23] = 1; return r }},
		{"short body", "P2", func(r []record) []record { r[1].body = r[1].body[1:]; return r }},
		{"swapped", "P3", func(r []record) []record { r[2], r[3] = r[3], r[2]; return r }},
		{"first missing", "P3", func(r []record) []record { return slices.Delete(r, 1, 2) }},
		{"last missing", "P3", func(r []record) []record { return slices.Delete(r, 3, 4) }},
		{"frame before", "P4", func(r []record) []record { return slices.Insert(r, 0, r[0]) }},
		{"frame after", "P4", func(r []record) []record { return slices.Insert(r, 4, r[0]) }},
		{"cell checksum", "P5", func(r []record) []record { r[2].head[24]++; return r }},
		{"data", "P5", func(r []record) []record { r[0].body[0]++; return r }},
		{"trailer", "P5", func(r []record) []record { r[4].head[8]++; return r }},
		{"parity cell", "P6", func(r []record) []record { r[3].body[5]++; return r }},
		{"no trailer", "A6", func(r []record) []record { return r[:4] }},
	} {
		if rule := brokenRule(t, join(c.change(split(t, build(t, 1000, 1, 5, 1)))), 100); rule != c.rule {
			t.Errorf("%s: rule %q, want %q", c.name, rule, c.rule)
		}
	}
}

func TestLongStreamsAreCheckedInBoundedMemory(t *testing.T) {
	const bodySize = 5 << 20
	for _, percent := range []int{0, 5} {
		stream, err := checkStream(t, func(w io.Writer) error { return write(w, randomBytes(bodySize), 22, percent, 2) })
		if err != nil || stream.skipCells != (percent == 0) {
			t.Errorf("%d%%: error %v, cells skipped: %v", percent, err, stream.skipCells)
		}
		limit := map[int]int{0: 3 * segmentSize, 5: holdSize + bodySize + segmentSize}[percent]
		if held := (len(stream.held.segments) + len(stream.held.spare)) * segmentSize; held > limit {
			t.Errorf("%d%%: %d bytes were held", percent, held)
		}
	}
}

func TestSkippedCellsAreNotCalledIntact(t *testing.T) {
	_, err := checkStream(t, func(stream io.Writer) error {
		// An encoder that takes its bytes for covered closes no group, so all end up in the last.
		parity, body := &Encoder{percent: 1, jobs: 2, covered: 2 * holdSize}, make([]byte, 10<<20)
		w, r := records.NewWriter(stream, parity), format.NewRecord(format.KindFrame, nil, body)
		for range 8 {
			if _, err := w.WriteRecord(r, nil, body); err != nil {
				return err
			}
		}
		parity.covered = 0
		return w.Close(format.Trailer{PageList: format.HeaderSize})
	})
	if !errors.Is(err, format.ErrLimit) {
		t.Fatal(err)
	}
}

type fullDisk struct{ room int }

func (d *fullDisk) Write(p []byte) (int, error) {
	n := min(len(p), d.room)
	d.room -= n
	return n, nil
}

func TestShortWritesAreErrors(t *testing.T) {
	for room := range len(build(t, 100, 1, 5, 1)) {
		if err := write(&fullDisk{room}, randomBytes(100), 1, 5, 1); !errors.Is(err, io.ErrShortWrite) {
			t.Fatalf("with room for %d bytes: %v", room, err)
		}
	}
}

func BenchmarkWriter(b *testing.B) {
	body := randomBytes(1 << 20)
	b.SetBytes(30 << 20)
	for b.Loop() {
		if err := write(io.Discard, body, 30, 5, 2); err != nil {
			b.Fatal(err)
		}
	}
}
