package archive_test

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"runtime/debug"
	"slices"
	"testing"

	"github.com/cespare/xxhash/v2"

	"github.com/harc-format/harc/archive"
	"github.com/harc-format/harc/archive/internal/salvage"
	"github.com/harc-format/harc/archive/internal/unpack"
	"github.com/harc-format/harc/archive/source"
	"github.com/harc-format/harc/codec"
	"github.com/harc-format/harc/format"
)

// salvaged returns the paths of the entries that a salvage delivers. It requires the data
// of each to be that of the entry.
func salvaged(t *testing.T, data []byte, entries []entry) (delivered []string) {
	t.Helper()
	src := source.New(t.Context(), pipe(data))
	scanner := unpack.NewScanner(t.Context(), src, unpack.Options{Recovery: salvage.New(src, salvage.Options{}), Jobs: 1})
	defer scanner.Close()
	var digest xxhash.Digest
	for open := false; ; {
		batch, err := scanner.Next()
		if err != nil {
			if open || !errors.Is(err, io.EOF) && !errors.Is(err, archive.ErrNotArchive) {
				t.Fatalf("the salvage ends with %v; a file is open: %v", err, open)
			}
			return delivered
		}
		for _, p := range slices.DeleteFunc(batch.Pieces, func(p unpack.Piece) bool { return p.Skip }) {
			if p.Continued != open {
				t.Fatalf("%s: its pieces do not pair up", p.Path)
			}
			if open = p.Unfinished; !p.Continued {
				digest.Reset()
			}
			if _, _ = digest.Write(p.Data); open || p.Err != nil {
				continue
			}
			at := slices.IndexFunc(entries, func(e entry) bool { return e.Path == p.Path })
			if at < 0 || p.Type == archive.TypeFile && digest.Sum64() != entries[at].expected().Checksum {
				t.Fatalf("%s is delivered with content that was never stored", p.Path)
			}
			delivered = append(delivered, p.Path)
		}
	}
}

// checkDamage requires the damage to be found, and the report to agree with a salvage.
func checkDamage(t *testing.T, src io.Reader, data []byte, entries []entry) *archive.Report {
	t.Helper()
	report, err := archive.Verify(t.Context(), src, archive.ReaderOptions{Jobs: 1})
	if !errors.Is(err, archive.ErrDamaged) {
		t.Fatalf("Verify gives %v", err)
	}
	delivered := salvaged(t, data, entries)
	for _, e := range entries {
		if has, lost := slices.Contains(delivered, e.Path), slices.Contains(report.Lost, e.Path); has && lost || !has && !lost && !report.Unnamed {
			t.Fatalf("%s is delivered: %v, and the report is %+v", e.Path, has, report)
		}
	}
	return report
}

func checkStreamRefuses(t *testing.T, data []byte) {
	t.Helper()
	if _, err := stream(pipe(data), archive.ReaderOptions{Jobs: 1}); !errors.Is(err, archive.ErrDamaged) && !errors.Is(err, archive.ErrNotArchive) {
		t.Fatalf("a StreamReader gives %v", err)
	}
}

// forSmallArchives runs test on an archive of each method, with and without parity.
func forSmallArchives(t *testing.T, test func(t *testing.T, data []byte, entries []entry, options archive.WriterOptions)) {
	entries := []entry{smallTree()[0], smallTree()[3], smallTree()[5]}
	entries[0].parts = []part{{data: prose(1, 150)}}
	for _, method := range methods {
		for _, percent := range []int{0, 5} {
			options := archive.WriterOptions{Method: method, Parity: percent, Independent: method == codec.Huffman}
			t.Run(fmt.Sprintf("%v parity %d", method, percent), func(t *testing.T) {
				t.Parallel()
				test(t, pack(t, options, entries...), entries, options)
			})
		}
	}
}

// partAt returns the part of an intact archive that holds the byte at offset.
func partAt(data []byte, offset int64) archive.Part {
	for kind, part := range map[format.Kind]archive.Part{format.KindFrame: archive.PartFrame, format.KindParity: archive.PartParity} {
		if slices.ContainsFunc(recordsOf(data, kind), func(r format.Record) bool { return r.Offset <= offset && offset < r.End() }) {
			return part
		}
	}
	if offset < format.HeaderSize {
		return archive.PartHeader
	}
	return archive.PartIndex
}

func TestEveryBitFlipIsFound(t *testing.T) {
	// These scans start no goroutine, so the race detector would only make them slow.
	build, ok := debug.ReadBuildInfo()
	sample := testing.Short() || ok && slices.Contains(build.Settings, debug.BuildSetting{Key: "-race", Value: "true"})
	forSmallArchives(t, func(t *testing.T, intact []byte, entries []entry, options archive.WriterOptions) {
		// The records' checksums see a flip before any method does, so the other methods get one bit of each byte.
		sample := sample || options.Method != codec.LZ
		data := bytes.Clone(intact)
		for offset := range int64(len(data)) {
			part := partAt(intact, offset)
			for bit := range 8 {
				if sample && bit != int(offset%8) {
					continue
				}
				data[offset] = intact[offset] ^ 1<<bit
				report := checkDamage(t, pipe(data), data, entries)
				d := report.Damage[0]
				if len(report.Damage) != 1 || offset < d.Offset || offset >= d.Offset+d.Size || !report.Only(part) || report.Unnamed {
					t.Fatalf("bit %d at offset %d is in the %s, and the report is %+v", bit, offset, part, report)
				}
				if part != archive.PartFrame && len(report.Lost) > 0 {
					t.Fatalf("damage to the %s loses %v", part, report.Lost)
				}
				checkStreamRefuses(t, data)
			}
			data[offset] = intact[offset]
		}
	})
}

func TestEveryTruncationIsFound(t *testing.T) {
	forSmallArchives(t, func(t *testing.T, intact []byte, entries []entry, _ archive.WriterOptions) {
		for size := range intact {
			data := intact[:size]
			report := checkDamage(t, pipe(data), data, entries)
			if !errors.Is(report.Damage[0].Err, archive.ErrTruncated) || report.Only(archive.PartParity) {
				t.Fatalf("cut at %d, the report is %+v", size, report)
			}
			checkStreamRefuses(t, data)
			for name, as := range sources {
				if _, err := list(as(data)); !errors.Is(err, archive.ErrTruncated) {
					t.Fatalf("cut at %d, listing a %s gives %v", size, name, err)
				}
			}
		}
	})
}

func TestEveryAppendedByteIsFound(t *testing.T) {
	forSmallArchives(t, func(t *testing.T, intact []byte, entries []entry, _ archive.WriterOptions) {
		for extra := range 256 {
			data := append(slices.Clip(intact), byte(extra))
			if report := checkDamage(t, pipe(data), data, entries); !report.Only(archive.PartExtra) || len(report.Lost) > 0 {
				t.Fatalf("the report is %+v", report)
			}
			checkStreamRefuses(t, data)
			for name, as := range sources {
				if _, err := list(as(data)); !errors.Is(err, archive.ErrDamaged) || errors.Is(err, archive.ErrTruncated) {
					t.Fatalf("listing a %s gives %v", name, err)
				}
			}
		}
	})
}

func TestVerifySaysWhetherRepairWillWork(t *testing.T) {
	forSmallArchives(t, func(t *testing.T, data []byte, entries []entry, options archive.WriterOptions) {
		data[100] ^= 1
		if report := checkDamage(t, bytes.NewReader(data), data, entries); report.Repairable != (options.Parity > 0) || report.RepairUnknown {
			t.Errorf("from a file, the report is %+v", report)
		}
		if report := checkDamage(t, pipe(data), data, entries); report.Repairable || report.RepairUnknown != (options.Parity > 0) {
			t.Errorf("from a pipe, the report is %+v", report)
		}
	})
	entries := []entry{file("a", noise(1, 1<<20))}
	data := pack(t, archive.WriterOptions{Parity: 5}, entries...)
	clear(data[1000 : len(data)/2])
	if report := checkDamage(t, bytes.NewReader(data), data, entries); report.Repairable || !report.HasParity {
		t.Errorf("with half of the bytes gone, the report is %+v", report)
	}
}

func TestDamageLosesLittle(t *testing.T) {
	entries := largeTree()
	intact := pack(t, archive.WriterOptions{Method: codec.Store}, entries...)
	frames, pages := recordsOf(intact, format.KindFrame), recordsOf(intact, format.KindPage)
	zero := func(offset int64, n int) func([]byte) []byte {
		return func(data []byte) []byte {
			clear(data[offset:][:n])
			return data
		}
	}
	cut := func(size int64) func([]byte) []byte { return func(data []byte) []byte { return data[:size] } }
	for _, test := range []struct {
		name    string
		spoil   func([]byte) []byte
		lost    string
		unnamed bool
	}{
		{"first sector", zero(0, 4096), "[a big link]", false},
		{"body of the first frame", zero(frames[0].End()-8192, 4096), "[big link]", false},
		{"body of a middle frame", zero(frames[1].Offset+8192, 4096), "[big link]", false},
		{"header of a middle frame", zero(frames[1].Offset, 1), "[big link]", false},
		{"head of a shared frame", zero(frames[3].Offset+format.RecordHeaderSize, 8), "[big c holes link]", false},
		{"last frame", zero(frames[4].Offset, frames[4].Size()), "[holes link z]", false},
		{"index", zero(pages[0].Offset, len(intact)-int(pages[0].Offset)), "[]", true},
		{"writer killed between frames", cut(frames[3].Offset), "[big]", true},
		{"writer killed in a frame", cut(frames[3].End() - 100), "[holes]", true},
	} {
		t.Run(test.name, func(t *testing.T) {
			data := test.spoil(bytes.Clone(intact))
			report := checkDamage(t, bytes.NewReader(data), data, entries)
			if fmt.Sprint(report.Lost) != test.lost || report.Unnamed != test.unnamed {
				t.Errorf("want %s lost, and the report is %+v", test.lost, report)
			}
			checkStreamRefuses(t, data)
		})
	}
}

func TestSalvageIgnoresAnArchiveInside(t *testing.T) {
	options := archive.WriterOptions{Method: codec.Store, Independent: true}
	entries := []entry{file("inner.harc", pack(t, options, smallTree()...)), file("after", prose(1, 100))}
	data := pack(t, options, entries...)
	clear(data[:format.HeaderSize+format.RecordHeaderSize])
	if report := checkDamage(t, pipe(data), data, entries); fmt.Sprint(report.Lost) != "[inner.harc]" {
		t.Errorf("the report is %+v", report)
	}
}

// endless is a source of sync marks.
type endless struct{}

func (endless) Read(p []byte) (int, error) {
	return copy(p, bytes.Repeat([]byte(format.SyncMark+string(make([]byte, 252))), 256)), nil
}

func TestOtherInputIsNotAnArchive(t *testing.T) {
	tarHeader := make([]byte, 512)
	copy(tarHeader[257:], "ustar")
	for input, want := range map[string]string{"hello": "", string(noise(1, 100_000)): "", string(tarHeader): "tar", "PK\x03\x04": "zip"} {
		for name, as := range sources {
			_, listErr := list(as([]byte(input)))
			_, streamErr := stream(as([]byte(input)), archive.ReaderOptions{})
			_, verifyErr := verify(as([]byte(input)))
			for _, err := range []error{listErr, streamErr, verifyErr} {
				foreign, ok := errors.AsType[*format.ForeignError](err)
				if !errors.Is(err, archive.ErrNotArchive) || errors.Is(err, archive.ErrDamaged) || ok != (want != "") || ok && foreign.Format != want {
					t.Errorf("%.8q from a %s: %v", input, name, err)
				}
			}
		}
	}
	if _, err := verify(endless{}); !errors.Is(err, archive.ErrNotArchive) {
		t.Errorf("endless input gives %v", err)
	}
}

// Workers check the pages of an index, so the report must not depend on how many there are.
func TestDamageAmongManyPages(t *testing.T) {
	var entries []entry
	for i := range 7000 {
		entries = append(entries, file(fmt.Sprintf("dir%d/%d", i/100, i), []byte{byte(i)}))
	}
	data := pack(t, archive.WriterOptions{Independent: true}, entries...)
	frames, pages := recordsOf(data, format.KindFrame), recordsOf(data, format.KindPage)
	data[frames[10].Offset+5]++ // its name is now in the index alone
	data[pages[2].End()-1]++
	data[pages[4].Offset+5]++
	for _, jobs := range []int{1, 2, 8} {
		report, err := archive.Verify(t.Context(), pipe(data), archive.ReaderOptions{Jobs: jobs})
		if !errors.Is(err, archive.ErrDamaged) {
			t.Fatalf("with %d jobs, Verify gives %v", jobs, err)
		}
		var offsets []int64
		for _, d := range report.Damage {
			offsets = append(offsets, d.Offset)
		}
		want := []int64{frames[10].Offset, pages[2].Offset, pages[4].Offset}
		if !slices.Equal(offsets, want) || !slices.Equal(report.Lost, []string{entries[10].Path}) {
			t.Errorf("with %d jobs, the damage is at %v, not %v, and %v is lost", jobs, offsets, want, report.Lost)
		}
	}
}
