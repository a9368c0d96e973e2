package spec_test

import (
	"bytes"
	"crypto/subtle"
	"errors"
	"slices"
	"testing"

	"github.com/harc-format/harc/archive"
	"github.com/harc-format/harc/spec"
	"github.com/harc-format/harc/spec/internal/build"
	"github.com/harc-format/harc/spec/internal/vectors"
)

// agreeOnArchive holds every read path to what the reference makes of an archive.
func agreeOnArchive(t *testing.T, stored []byte) {
	entries, refusal := readReference(stored)
	rule := brokenRule(refusal)
	scope := vectors.Whole
	if rule != "" && rule[0] == 'P' {
		scope = vectors.Parity
	} else if rule != "" && rule[0] == 'K' {
		scope = vectors.Carrier
	}
	for _, path := range readPaths {
		got, err := path.read(stored)
		switch {
		case refusal == nil && err == nil:
			requireEntries(t, got, path.view(entries))
		case refusal == nil || err == nil && scope <= path.scope:
			t.Fatalf("the readers disagree:\nreference: %v\n%s: %v", refusal, path.name, err)
		case err != nil && !errors.Is(err, archive.ErrDamaged) && !errors.Is(err, archive.ErrNotArchive) && !errors.Is(err, archive.ErrUnsupported):
			t.Fatalf("%s: the error has no class: %v", path.name, err)
		}
	}
	inspectAndRepair(t, vector{vectors.Vector{Rule: rule}, stored, entries})
}

// FuzzArchive changes any byte, and puts the checksums of the header and the records right again.
func FuzzArchive(f *testing.F) {
	addSeeds("EARGTFIPCK", func(stored []byte) {
		if len(stored) <= 2<<10 && expandedSize(stored) <= maxExpansion {
			f.Add(stored)
		}
	})
	f.Fuzz(func(t *testing.T, stored []byte) {
		if expandedSize(stored) <= maxExpansion {
			agreeOnArchive(t, build.Reseal(stored))
		}
	})
}

// maxExpansion keeps the fuzzer from spending its time on a few bytes that stand for megabytes.
const maxExpansion = 128 << 10

func expandedSize(stored []byte) (total int) {
	for _, r := range recordsOf(stored) {
		_, columns, _ := spec.DecodeColumns(r.head) // What does not decode does not expand.
		total += len(slices.Concat(columns[:]...))
	}
	eachWindow(stored, func(sizes []int, _ [][]byte) {
		for _, size := range sizes {
			total += size
		}
	})
	return total
}

// indexed returns an archive whose frames hold a file in pieces, holes and links. The parts of its index are
// the columns of two pages, the head of the page list and that of the trailer; edit is called with each in turn.
func indexed(edit func(part *[]byte)) []byte {
	a := build.New()
	a.Frame(build.Item{Path: "a/b", Data: []byte("1")}, build.Item{Path: "a.c", Flags: build.Unfinished, Data: []byte("2")})
	a.Frame(build.Item{Path: "a.c", Flags: build.Continued | build.Unfinished, Holes: []build.Hole{{Length: 3}}})
	a.Frame(build.Item{Path: "a.c", Flags: build.Continued, Data: []byte("3")}, build.Item{Path: "a", Type: spec.Directory},
		build.Item{Path: "b", Type: spec.HardLink, Target: "a.c"}, build.Item{Path: "c", Type: spec.Symlink, Target: "a"})
	a.PageItems = 3
	a.OnTable = func(_ byte, t *build.Table) {
		for i := range t.Columns {
			edit(&t.Columns[i])
		}
	}
	a.OnRecord = func(r *build.Record) {
		if r.Kind != build.Page {
			edit(&r.Head)
		}
	}
	return a.Finish().Bytes
}

// FuzzIndex replaces two parts of an index, and derives the sizes and offsets that depend on them.
func FuzzIndex(f *testing.F) {
	var parts [][]byte
	indexed(func(part *[]byte) { parts = append(parts, *part) })
	pageList := len(parts) - 2
	for i, part := range parts {
		f.Add(uint8(i), part, uint8(len(parts)), []byte{})
		f.Add(uint8(i), part, uint8(pageList), parts[pageList])
	}
	f.Fuzz(func(t *testing.T, i uint8, first []byte, j uint8, second []byte) {
		replacements := map[int][]byte{int(i) % len(parts): first, int(j) % (2 * len(parts)): second}
		number := 0
		agreeOnArchive(t, indexed(func(part *[]byte) {
			if replacement, found := replacements[number]; found {
				*part = bytes.Clone(replacement)
			}
			number++
		}))
	})
}

// FuzzParity writes two groups of any shape, and changes bits in the heads of the parity records that it picks.
func FuzzParity(f *testing.F) {
	for _, offset := range []int{0, 8, 12, 16, 18, 20, 21, 22, 24} {
		f.Add(uint16(100), uint8(0x15), uint8(0x45), true, uint32(1), append(make([]byte, offset), 1))
		f.Add(uint16(offset), uint8(0), uint8(offset), false, uint32(0), make([]byte, 32))
	}
	f.Fuzz(func(t *testing.T, firstSize uint16, firstShape, lastShape uint8, late bool, picked uint32, flips []byte) {
		shape := func(b uint8) build.Geometry {
			return build.Geometry{Cell: 64 * (1 + int(b>>6)), Stripes: 1 + int(b&7), Parities: 1 + int(b>>3&7)}
		}
		a := build.New().Frame(build.Item{Path: "a", Data: bytes.Repeat([]byte("parity"), 50)})
		number := 0
		a.OnParity = func(cells []build.Cell) []build.Cell {
			number = 0
			return cells
		}
		a.OnRecord = func(r *build.Record) {
			if r.Kind == build.Parity && picked>>(number%16+16*int(r.Head[22]))&1 == 1 {
				subtle.XORBytes(r.Head, r.Head, flips)
			}
			number++
		}
		if late {
			a.Pages().PageList()
		}
		a.Group(1+int(firstSize)%a.Uncovered(), shape(firstShape))
		if !late {
			a.Pages().PageList()
		}
		agreeOnArchive(t, a.LastGroup(shape(lastShape)).Bytes)
	})
}
