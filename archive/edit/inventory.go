package edit

import (
	"cmp"
	"errors"
	"hash/maphash"
	"io"
	"iter"
	"slices"

	"github.com/harc-format/harc/archive"
	"github.com/harc-format/harc/archive/internal/frame"
	"github.com/harc-format/harc/archive/internal/frames"
	"github.com/harc-format/harc/archive/internal/ledger"
	"github.com/harc-format/harc/archive/internal/stripe"
	"github.com/harc-format/harc/archive/internal/write"
	"github.com/harc-format/harc/archive/source"
	"github.com/harc-format/harc/codec"
	"github.com/harc-format/harc/format"
)

// A key stands for a path: a hash of 128 bits, under seeds that no archive can know.
type key [2]uint64

var seeds = [2]maphash.Seed{maphash.MakeSeed(), maphash.MakeSeed()}

func keyOf(path string) key {
	return key{maphash.String(seeds[0], path), maphash.String(seeds[1], path)}
}

// keysDownTo yields each directory from the top down to dir, with its key. It hashes each byte once, however deep dir is.
func keysDownTo(dir string) iter.Seq2[string, key] {
	return func(yield func(string, key) bool) {
		var hashes [len(seeds)]maphash.Hash
		for i := range hashes {
			hashes[i].SetSeed(seeds[i])
		}
		for done, end := 0, 1; end <= len(dir); end++ {
			if end < len(dir) && dir[end] != '/' {
				continue
			}
			var k key
			for i := range hashes {
				_, _ = hashes[i].WriteString(dir[done:end]) // never fails
				k[i] = hashes[i].Sum64()
			}
			if done = end; !yield(dir[:end], k) {
				return
			}
		}
	}
}

func compareKeys(a, b key) int { return cmp.Or(cmp.Compare(a[0], b[0]), cmp.Compare(a[1], b[1])) }

// An inventory is what a plan keeps of the old archive. It comes from the frames' tables, which unlike the index have
// extended attributes and the places of holes. Entries are numbered in the order of the frames.
type inventory struct {
	src     *source.Source
	entries []oldEntry
	byKey   []uint32 // the numbers of the entries, sorted
	frames  []oldFrame
	sources map[int][]int // of the frames that have any, by their numbers
	options archive.WriterOptions
}

type oldEntry struct {
	key         key
	fingerprint uint64
	root        uint32 // the number of a hard link's target, and otherwise its own
	flags       flags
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
	offset                   int64
	headSum                  uint64
	first, last              uint32 // the entries that have a piece in it
	window, dataSize, weight int32
	// heavy says that it might break rule C7 once its sources have moved.
	heavy bool
	// shared says that it holds a file and another entry, which shows that the archive's files are not independent.
	shared bool
}

// takeInventory reads the tables of an archive. With byContent, the fingerprints cover the files' content.
func takeInventory(src *source.Source, byContent bool) (*inventory, error) {
	if !src.Seekable() {
		return nil, errStream
	}
	v := &inventory{src: src, sources: map[int][]int{}}
	var links []oldLink
	var current fingerprint
	hasFile := false
	frames := newFrameWalk(src, false)
	for {
		f, err := frames.next()
		if errors.Is(err, io.EOF) {
			break
		}
		if err != nil {
			return nil, err
		}
		for i := range f.Items {
			it := &f.Items[i]
			if !it.Continued {
				current.start(new(archive.HeaderOf(it)), byContent)
				links = v.addEntry(it, links)
			}
			if current.addPiece(it); !it.Unfinished {
				v.entries[len(v.entries)-1].fingerprint = current.sum(it.Position+it.Span(), it.Checksum)
			}
			hasFile = hasFile || isFile(*it)
		}
		if err := v.addFrame(f); err != nil {
			return nil, err
		}
	}
	v.options.Dedup = frames.features&format.FeatureCopies != 0
	v.options.Independent = hasFile && v.keepsFilesApart()
	if frames.group.Size > 0 {
		v.options.Parity = stripe.PercentOf(frames.group)
	}
	return v, v.resolve(links)
}

// keepsFilesApart reports whether no frame is shared, although one had room for the entry that follows it.
func (v *inventory) keepsFilesApart() (hadRoom bool) {
	const leastFullFrame = 15 * codec.MaxBlockSize
	for i, f := range v.frames {
		if f.shared {
			return false
		}
		isFull := f.dataSize >= leastFullFrame && f.dataSize%codec.MaxBlockSize == 0
		hadRoom = hadRoom || !isFull && i+1 < len(v.frames) && v.frames[i+1].first > f.last
	}
	return hadRoom
}

func isFile(it format.Item) bool { return it.Type == format.TypeFile }

type oldLink struct {
	number uint32
	target key
}

func (v *inventory) addEntry(it *format.Item, links []oldLink) []oldLink {
	e := oldEntry{key: keyOf(it.Path), root: uint32(len(v.entries))}
	switch it.Type {
	case format.TypeDir:
		e.flags = isDir
	case format.TypeHardLink:
		e.flags, links = isLink, append(links, oldLink{e.root, keyOf(it.Target)})
	}
	v.entries = append(v.entries, e)
	return links
}

func (v *inventory) addFrame(f *walkedFrame) error {
	window := frame.WindowSize(f.Items)
	added := oldFrame{
		offset: f.Record.Offset, headSum: f.Record.HeadSum, first: f.first, last: uint32(len(v.entries) - 1),
		window: int32(window), dataSize: int32(int64(window) + f.Head.Copied),
		weight: int32(frame.Weight(f.Record, f.Head.Columns, window) + write.MaxGrowth(len(f.Head.Sources))),
		shared: len(f.Items) > 1 && slices.ContainsFunc(f.Items, isFile),
	}
	var weight int64
	for _, s := range f.Head.Sources {
		n, found := slices.BinarySearchFunc(v.frames, s.Frame, func(f oldFrame, offset int64) int { return cmp.Compare(f.offset, offset) })
		if !found || int(v.frames[n].window) != s.WindowSize {
			return frames.WrongSourceError(s)
		}
		v.sources[len(v.frames)], weight = append(v.sources[len(v.frames)], n), weight+int64(v.frames[n].weight)
	}
	added.heavy = frame.CheckWeight(added.offset, weight, f.Head.Copied) != nil
	v.frames = append(v.frames, added)
	return nil
}

// resolve sorts the entries, and finds the targets of the hard links.
func (v *inventory) resolve(links []oldLink) error {
	v.byKey = make([]uint32, len(v.entries))
	for i := range v.byKey {
		v.byKey[i] = uint32(i)
	}
	slices.SortFunc(v.byKey, func(a, b uint32) int { return compareKeys(v.entries[a].key, v.entries[b].key) })
	for i := 1; i < len(v.byKey); i++ {
		if v.entries[v.byKey[i-1]].key == v.entries[v.byKey[i]].key {
			return v.brokenRule("F10", max(v.byKey[i-1], v.byKey[i]), ledger.ErrDuplicate)
		}
	}
	for _, link := range links {
		target, number := v.find(link.target)
		if target == nil || number > link.number || target.is(isDir|isLink) {
			return v.brokenRule("F12", link.number, ledger.ErrLinkTarget)
		}
		v.entries[link.number].root = number
	}
	return nil
}

// brokenRule looks up the path of an entry for an error.
func (v *inventory) brokenRule(rule string, culprit uint32, cause error) (broken error) {
	err := v.eachEntry(func(number uint32, it *format.Item) {
		if number == culprit {
			broken = format.Errorf(rule, it.Frame, "%s: %v", it.Path, cause)
		}
	})
	return cmp.Or(err, broken)
}

// find returns the entry with this key, or nil, and its number.
func (v *inventory) find(k key) (*oldEntry, uint32) {
	at, found := slices.BinarySearchFunc(v.byKey, k, func(n uint32, k key) int { return compareKeys(v.entries[n].key, k) })
	if !found {
		return nil, 0
	}
	return &v.entries[v.byKey[at]], v.byKey[at]
}

// eachEntry reads the tables again, and visits the first piece of each entry.
func (v *inventory) eachEntry(visit func(number uint32, it *format.Item)) error {
	frames := v.walkAgain(v.src, false)
	for range v.frames {
		f, err := frames.next()
		if err != nil {
			return err
		}
		for i := range f.Items {
			if !f.Items[i].Continued {
				visit(f.first+uint32(i), &f.Items[i])
			}
		}
	}
	return nil
}

func (v *inventory) walkAgain(src *source.Source, withBodies bool) *frameWalk {
	w := newFrameWalk(src, withBodies)
	w.known = v
	return w
}
