package spec_test

import (
	"bytes"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/harc-format/harc/archive"
	"github.com/harc-format/harc/spec"
	"github.com/harc-format/harc/spec/internal/build"
)

// copyingArchive returns an archive whose third frame copies from the other two. The edits get that frame's list of
// sources and its extras column.
func copyingArchive(editSources, editExtras func([]byte) []byte) []byte {
	a := build.New()
	a.Bytes = build.Header(1, build.FeatureCopies)
	a.Frame(build.Item{Path: "a", Data: []byte("the first window")}).Frame(build.Item{Path: "b", Data: []byte("the second window")})
	a.OnTable = func(_ byte, t *build.Table) {
		t.Sources, t.Columns[build.Extras] = editSources(t.Sources), editExtras(t.Columns[build.Extras])
	}
	a.FrameWithSources([]int{1, 0},
		build.Item{Path: "c", Data: []byte("<>"), Holes: []build.Hole{{DataBefore: 3, Length: 2}}, Copies: []build.Copy{{Own: 1, Length: 17}}},
		build.Item{Path: "d", Copies: []build.Copy{{Source: 1, Length: 10}, {Start: 4, Length: 6}}})
	a.OnTable = nil
	return a.Finish().Bytes
}

// FuzzCopies replaces a frame's list of sources and its lists of copies.
func FuzzCopies(f *testing.F) {
	var sources, extras []byte
	copyingArchive(func(b []byte) []byte { sources = b; return b }, func(b []byte) []byte { extras = b; return b })
	f.Add(sources, extras)
	f.Add([]byte{}, extras)
	f.Fuzz(func(t *testing.T, sources, extras []byte) {
		agreeOnArchive(t, copyingArchive(func([]byte) []byte { return sources }, func([]byte) []byte { return extras }))
	})
}

// FuzzDedup lets the writer look for repeats in files that are made of ranges of each other.
func FuzzDedup(f *testing.F) {
	f.Add([]byte{255, 0, 0, 0, 200, 3, 9, 0, 200, 4, 0, 0, 90, 10, 1, 0, 90, 99})
	f.Fuzz(func(t *testing.T, ranges []byte) {
		pool := make([]byte, 8<<10)
		_, _ = rand.NewChaCha8([32]byte{}).Read(pool)
		var entries []spec.Entry
		var data []byte
		for r := range slices.Chunk(ranges[:min(len(ranges), 200)&^1], 2) {
			if data = append(data, pool[int(r[1])*16:][:int(r[0])*16]...); r[0] == 0 {
				entries, data = append(entries, fileOf(string(rune('a'+len(entries))), data)), nil
			}
		}
		roundTrip(t, archive.WriterOptions{Dedup: true, Independent: true}, append(entries, fileOf("0", bytes.Clone(data))))
	})
}
