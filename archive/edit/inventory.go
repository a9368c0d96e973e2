package edit

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/harc-format/harc/archive"
	"github.com/harc-format/harc/archive/internal/frame"
	"github.com/harc-format/harc/archive/internal/frames"
	"github.com/harc-format/harc/archive/internal/index"
	"github.com/harc-format/harc/archive/internal/ledger"
	"github.com/harc-format/harc/archive/internal/records"
	"github.com/harc-format/harc/archive/internal/unpack"
	"github.com/harc-format/harc/archive/internal/write"
	"github.com/harc-format/harc/archive/source"
	"github.com/harc-format/harc/format"
)

var (
	errStream  = errors.New("an archive can be changed only if it can be read at any offset")
	errChanged = errors.New("the archive has changed while it was being read")
	errCarrier = fmt.Errorf("%w: it is the carrier of an encrypted archive, which must be opened with its key first", errors.ErrUnsupported)
)

// An inventory is what a plan keeps of the old archive. It comes from the frames' tables, which unlike the index have
// extended attributes and the places of holes. Entries are numbered in the order of the frames.
type inventory struct {
	src      *source.Source
	features format.Features
	parity   format.Group // the first group, if there is one
	hasFile  bool
	entries  []oldEntry
	frames   []oldFrame

	// These serve only the planning.
	names        *ledger.Ledger
	index        *index.Index
	fingerprints []fingerprint // of the entries; only for an update
}

type oldEntry struct {
	root  uint32 // the number of a hard link's target, and otherwise its own
	flags flags
}

type flags uint16

const (
	isDir flags = 1 << iota
	isLink

	// What a plan has found out:
	seen       // it is on the disk
	claimed    // a file on the disk is the same as this entry, which is no hard link
	linkedTo   // a new hard link will lead to it
	replaced   // it goes, and an addition has its path
	removed    // it goes
	inherits   // it is a hard link whose target goes, and that takes the target's place
	retargeted // it is another link to that target

	changed = replaced | removed | inherits | retargeted
)

func (e *oldEntry) is(oneOf flags) bool { return e.flags&oneOf != 0 }

type oldFrame struct {
	record           format.Record
	first, last      uint32 // the entries that have a piece in it
	dataSize, weight int32
	sources          []int32 // the numbers of the frames from which it copies
	// heavy says that it might break rule C7 once its sources have moved.
	heavy bool
	// hasBases says that it copies from other archives. The new archive holds all its bytes itself.
	hasBases bool
	// shared says that it holds a file and another entry, which shows that the archive's files are not independent.
	shared bool
}

// takeInventory reads and checks all of an archive but the bodies of its frames.
func takeInventory(ctx context.Context, src *source.Source, withFingerprints bool) (*inventory, error) {
	if !src.Seekable() {
		return nil, cmp.Or(records.NewReader(src).PeekHeader(), errStream) // an empty file cannot seek either
	}
	s := &surveyor{inventory: &inventory{src: src}, withFingerprints: withFingerprints}
	err := unpack.Survey(ctx, source.New(ctx, src), s)
	if err = cmp.Or(s.refusal, err); err != nil {
		return nil, err
	}
	s.index, err = index.Open(source.New(ctx, src))
	return s.inventory, err
}

// A surveyor fills in an inventory.
type surveyor struct {
	*inventory
	withFingerprints bool
	current          fingerprinter
	refusal          error
}

func (s *surveyor) Names(names *ledger.Ledger) { s.names = names }

func (s *surveyor) Record(r *records.Record) {
	s.features = r.Features
	switch {
	case r.Err != nil:
	case r.Kind == format.KindFrame && frame.CarrierMark(r.Head) > 0:
		s.refusal = errCarrier
	case r.Kind == format.KindParity:
		p, err := format.ParseParity(r.Record, r.Head)
		s.parity, s.refusal = cmp.Or(s.parity, p.Group), cmp.Or(s.refusal, err)
	}
}

func (s *surveyor) Frame(f *frames.Frame) {
	hasFile := false
	for i := range f.Items {
		s.addPiece(&f.Items[i])
		hasFile = hasFile || f.Items[i].Type == format.TypeFile
	}
	window := frame.WindowSize(f.Items)
	added := oldFrame{
		record: f.Record, first: uint32(len(s.entries) - len(f.Items)), last: uint32(len(s.entries) - 1),
		dataSize: int32(int64(window) + f.Head.Copied),
		weight:   int32(frame.Weight(f.Record, f.Head.Columns, window) + write.MaxGrowth(len(f.Head.Sources))),
		shared:   hasFile && len(f.Items) > 1,
	}
	var weight int64
	for _, from := range f.Head.Sources {
		if from.Base != "" {
			added.hasBases = true
			continue
		}
		n, _ := slices.BinarySearchFunc(s.frames, from.Frame, func(f oldFrame, offset int64) int { return cmp.Compare(f.record.Offset, offset) })
		added.sources, weight = append(added.sources, int32(n)), weight+int64(s.frames[n].weight)
	}
	added.heavy = weight > frame.MaxWeight(f.Head.Copied, format.FeatureCopies)
	s.frames, s.hasFile = append(s.frames, added), s.hasFile || hasFile
}

func (s *surveyor) addPiece(it *format.Item) {
	if !it.Continued {
		e := oldEntry{root: uint32(len(s.entries))}
		switch it.Type {
		case format.TypeDir:
			e.flags = isDir
		case format.TypeHardLink:
			e.flags = isLink
			e.root, _ = s.names.Number(it.Target) // the survey has checked that it is there
		}
		s.entries = append(s.entries, e)
	}
	if !s.withFingerprints {
		return
	}
	if !it.Continued {
		s.current.start(new(archive.HeaderOf(it)))
	}
	s.current.addPiece(it)
	if !it.Unfinished {
		s.fingerprints = append(s.fingerprints, s.current.sum(it.Position+it.Span(), it.Checksum))
	}
}

func (v *inventory) hasParity() bool { return v.parity.Size > 0 }

// find returns the entry with this path, or nil, and its number.
func (v *inventory) find(path string) (*oldEntry, uint32) {
	number, found := v.names.Number(path)
	if !found {
		return nil, 0
	}
	return &v.entries[number], number
}

// eachEntry visits the entries in path order, with their items in the index.
func (v *inventory) eachEntry(visit func(*format.Item, *oldEntry)) error {
	for it, err := range v.index.Items("") {
		if err != nil {
			return err
		}
		e, _ := v.find(it.Path)
		if e == nil {
			return errChanged
		}
		visit(it, e)
	}
	return nil
}

// hasBelow reports whether an entry lies below a path, which need not have one itself.
func (v *inventory) hasBelow(path string) (bool, error) {
	for it, err := range v.index.Items(path) {
		if err != nil || it.Path != path {
			return err == nil, err
		}
	}
	return false, nil
}

// dropLookups frees what only the planning needs.
func (v *inventory) dropLookups() { v.names, v.index, v.fingerprints = nil, nil, nil }
