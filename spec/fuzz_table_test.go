package spec_test

import (
	"math"
	"reflect"
	"slices"
	"testing"

	"github.com/harc-format/harc/format"
	"github.com/harc-format/harc/spec"
	"github.com/harc-format/harc/spec/internal/build"
)

// FuzzTable changes the decoded columns of a frame or a page, so that no size has to change with them.
func FuzzTable(f *testing.F) {
	addSeeds("GTFI", func(archive []byte) {
		for _, r := range recordsOf(archive) {
			count, c, err := spec.DecodeColumns(r.head)
			if r.kind <= build.Page && err == nil && len(slices.Concat(c[:]...)) <= maxSeed {
				f.Add(r.kind == build.Page, uint8(count), c[0], c[1], c[2], c[3], c[4], c[5], c[6], c[7], c[8])
			}
		}
	})
	f.Fuzz(func(t *testing.T, page bool, count uint8, kinds, prefixes, names, attributes, times, sizes, stored, checksums, extras []byte) {
		table := build.Table{Count: uint64(count), Columns: [9][]byte{kinds, prefixes, names, attributes, times, sizes, stored, checksums, extras}}
		record := format.Record{Offset: 1 << 40, Kind: format.KindFrame}
		if page {
			record.Kind = format.KindPage
		}
		agreeOnTable(t, record, table)
	})
}

func agreeOnTable(t *testing.T, record format.Record, table build.Table) {
	head := table.Bytes()
	want, refusal := spec.ReadTable(byte(record.Kind), head)
	for _, it := range want {
		if record.Kind == format.KindFrame {
			record.BodySize += int(min(it.Stored, uint64(format.MaxPartSize-record.BodySize)))
		}
	}
	var items []format.Item
	parsed, _, err := format.ParseTable(head, record.Offset)
	if err == nil {
		items, err = parsed.ParseItems(nil, record, slices.Concat(table.Columns[:]...))
	}
	if err != nil && cannotBeInAnArchive(record, want) || !requireSameVerdict(t, refusal, err) {
		return
	}
	var got []spec.Item
	for _, it := range items {
		got = append(got, referenceItem(it, record.Kind))
	}
	if !reflect.DeepEqual(got, want) {
		t.Fatalf(" got %+v\nwant %+v", got, want)
	}
}

// cannotBeInAnArchive reports whether the items break a rule that the reference checks only later, and that
// package format may see at once: F1, F2, I1, I2 or I4.
func cannotBeInAnArchive(record format.Record, items []spec.Item) bool {
	var size, stored float64
	misplaced := func(frame uint64) bool { return frame < build.HeaderSize || frame >= uint64(record.Offset) }
	for i, it := range items {
		size, stored = size+float64(it.Length), stored+float64(it.Stored)
		if record.Kind != format.KindPage {
			continue
		}
		if i > 0 && spec.ComparePaths(items[i-1].Path, it.Path) >= 0 || misplaced(it.Frame) || it.Stored > math.MaxInt64 {
			return true
		}
		if slices.ContainsFunc(it.Points, func(p [2]uint64) bool { return misplaced(p[0]) || p[1] > it.Length }) {
			return true
		}
	}
	return record.Kind == format.KindFrame && (size > format.MaxWindowSize || stored > format.MaxPartSize)
}

func referenceItem(it format.Item, kind format.Kind) spec.Item {
	converted := spec.Item{Continued: it.Continued, Unfinished: it.Unfinished, Position: uint64(it.Position), Metadata: spec.Metadata{
		Path: it.Path, Type: spec.Type(it.Type), Mode: it.Mode, UID: it.UID, GID: it.GID, User: it.User, Group: it.Group,
		Seconds: it.Seconds, Nanoseconds: uint32(it.Nanoseconds), Target: it.Target, Major: it.DevMajor, Minor: it.DevMinor,
		Length: uint64(it.Size), Stored: uint64(it.Stored), Checksum: it.Checksum, Sparse: it.Sparse,
	}}
	if kind == format.KindPage {
		converted.Frame = uint64(it.Frame)
	}
	var position int64
	for _, h := range it.Holes {
		converted.Holes = append(converted.Holes, spec.Hole{Position: uint64(position + h.Data), Length: uint64(h.Length)})
		position += h.Data + h.Length
	}
	for _, x := range it.Xattrs {
		converted.Xattrs = append(converted.Xattrs, spec.Xattr(x))
	}
	for _, p := range it.SeekPoints {
		converted.Points = append(converted.Points, [2]uint64{uint64(p.Frame), uint64(p.Position)})
	}
	return converted
}
