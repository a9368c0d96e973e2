package spec_test

import (
	"bytes"
	"context"
	"errors"
	"io"
	"io/fs"
	"maps"
	"slices"

	"github.com/harc-format/harc/archive"
	"github.com/harc-format/harc/archive/source"
	"github.com/harc-format/harc/format"
	"github.com/harc-format/harc/spec"
	"github.com/harc-format/harc/spec/internal/vectors"
)

// readPath is one of the ways in which package archive reads.
type readPath struct {
	name  string
	scope vectors.Scope // what it is bound to refuse
	read  func(stored []byte) ([]spec.Entry, error)
	view  func(entries []spec.Entry) []spec.Entry // what it should show of the entries
}

var readPaths = []readPath{
	{"stream", vectors.Whole, func(b []byte) ([]spec.Entry, error) { return readStream(b, true) }, withHolesJoined},
	{"stream-skipping", vectors.Whole, func(b []byte) ([]spec.Entry, error) { return readStream(b, false) }, pathsOnly},
	{"random-access", vectors.Files, readAtRandom, func(e []spec.Entry) []spec.Entry { return sorted(withHolesJoined(e)) }},
	{"list-file", vectors.Index, func(b []byte) ([]spec.Entry, error) { return list(asFile(b)) }, asIndexed},
	{"list-pipe", vectors.Index, func(b []byte) ([]spec.Entry, error) { return list(asPipe(b)) }, asIndexed},
	{"verify-file", vectors.Carrier, func(b []byte) ([]spec.Entry, error) { return verify(asFile(b)) }, counted},
	{"verify-pipe", vectors.Carrier, func(b []byte) ([]spec.Entry, error) { return verify(asPipe(b)) }, counted},
}

func asFile(b []byte) io.Reader { return inFolder(bytes.NewReader(b)) }
func asPipe(b []byte) io.Reader { return inFolder(struct{ io.Reader }{bytes.NewReader(b)}) }

// inFolder gives an archive the bases that the vectors have.
func inFolder(r io.Reader) *source.Source {
	return source.New(context.Background(), r).WithBases(folder{})
}

type folder struct{}

func (folder) Open(frame format.Source) (*source.Source, func(), error) {
	base, found := vectors.Folder()[frame.Base]
	if !found {
		return nil, nil, fs.ErrNotExist
	}
	return source.New(context.Background(), bytes.NewReader(base)), func() {}, nil
}

// readReference is the reference reader with the bases that the vectors have.
func readReference(stored []byte) ([]spec.Entry, error) {
	return spec.ReadNight(stored, vectors.Folder())
}

func mapEntries(entries []spec.Entry, f func(spec.Entry) spec.Entry) (mapped []spec.Entry) {
	for _, e := range entries {
		mapped = append(mapped, f(e))
	}
	return mapped
}

func sorted(entries []spec.Entry) []spec.Entry {
	return slices.SortedFunc(slices.Values(entries), func(a, b spec.Entry) int { return spec.ComparePaths(a.Path, b.Path) })
}

func asIndexed(entries []spec.Entry) []spec.Entry {
	return sorted(mapEntries(entries, func(e spec.Entry) spec.Entry { return spec.Entry{Metadata: e.Metadata} }))
}

func pathsOnly(entries []spec.Entry) []spec.Entry {
	return mapEntries(entries, func(e spec.Entry) spec.Entry { return spec.Entry{Metadata: spec.Metadata{Path: e.Path}} })
}

func counted(entries []spec.Entry) []spec.Entry { return make([]spec.Entry, len(entries)) }

func withHolesJoined(entries []spec.Entry) []spec.Entry {
	return mapEntries(entries, func(e spec.Entry) spec.Entry {
		holes := e.Holes
		e.Holes = nil
		for _, h := range holes {
			e.Holes = addHole(e.Holes, h)
		}
		return e
	})
}

func addHole(holes []spec.Hole, h spec.Hole) []spec.Hole {
	if last := len(holes) - 1; last >= 0 && holes[last].Position+holes[last].Length == h.Position {
		holes[last].Length += h.Length
		return holes
	}
	return append(holes, h)
}

// content collects what is written of a file.
type content struct {
	data   []byte
	holes  []spec.Hole
	length uint64
}

func (c *content) Write(p []byte) (int, error) {
	c.data, c.length = append(c.data, p...), c.length+uint64(len(p))
	return len(p), nil
}

func (c *content) WriteHole(length int64) error {
	c.holes, c.length = addHole(c.holes, spec.Hole{Position: c.length, Length: uint64(length)}), c.length+uint64(length)
	return nil
}

func entryOf(h *archive.Header, c content) spec.Entry {
	e := spec.Entry{Data: c.data, Holes: c.holes, Metadata: spec.Metadata{
		Path: h.Path, Type: spec.Type(h.Type), Mode: h.Mode, UID: h.UID, GID: h.GID, User: h.User, Group: h.Group,
		Seconds: h.ModTime.Unix(), Nanoseconds: uint32(h.ModTime.Nanosecond()), Target: h.Target, Major: h.DevMajor, Minor: h.DevMinor,
		Length: uint64(h.Size), Stored: uint64(h.Stored), Checksum: h.Checksum, Sparse: h.Sparse,
	}}
	for _, name := range slices.Sorted(maps.Keys(h.Xattrs)) {
		e.Xattrs = append(e.Xattrs, spec.Xattr{Name: name, Value: h.Xattrs[name]})
	}
	return e
}

func readStream(stored []byte, withContent bool) (entries []spec.Entry, err error) {
	r := archive.NewStreamReader(context.Background(), asPipe(stored), archive.ReaderOptions{Jobs: 2})
	defer func() { err = errors.Join(err, r.Close()) }()
	for {
		h, err := r.Next()
		switch {
		case errors.Is(err, io.EOF):
			return entries, nil
		case err != nil:
			return nil, err
		case !withContent:
			entries = append(entries, spec.Entry{Metadata: spec.Metadata{Path: h.Path}})
			continue
		}
		var c content
		if _, err := r.WriteTo(&c); err != nil {
			return nil, err
		}
		entries = append(entries, entryOf(h, c))
	}
}

func openReader(stored []byte) (*archive.Reader, error) {
	return archive.NewReader(source.NewAt(context.Background(), bytes.NewReader(stored), int64(len(stored))).WithBases(folder{}), int64(len(stored)), archive.ReaderOptions{Jobs: 2})
}

func readAtRandom(stored []byte) (entries []spec.Entry, err error) {
	r, err := openReader(stored)
	if err != nil {
		return nil, err
	}
	for listed, err := range r.Entries("") {
		if err != nil {
			return nil, err
		}
		e, err := readEntry(r, listed.Path)
		if err != nil {
			return nil, err
		}
		entries = append(entries, e)
	}
	return entries, nil
}

func readEntry(r *archive.Reader, path string) (spec.Entry, error) {
	var c content
	h, err := r.Lookup(path)
	if err != nil {
		return spec.Entry{}, err
	}
	f, err := r.OpenEntry(path)
	if err != nil || h.Type == archive.TypeHardLink { // A hard link opens as its target, which has its own turn.
		return entryOf(h, c), err
	}
	if h.Xattrs, err = f.Xattrs(); err == nil {
		_, err = f.WriteTo(&c)
	}
	return entryOf(h, c), errors.Join(err, f.Close())
}

func list(r io.Reader) (entries []spec.Entry, err error) {
	for h, err := range archive.List(context.Background(), r) {
		if err != nil {
			return nil, err
		}
		entries = append(entries, entryOf(&h, content{}))
	}
	return entries, nil
}

func verify(r io.Reader) ([]spec.Entry, error) {
	report, err := archive.Verify(context.Background(), r, archive.ReaderOptions{Jobs: 2})
	if err != nil {
		return nil, err
	}
	return make([]spec.Entry, report.Entries), nil
}
