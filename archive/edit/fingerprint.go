package edit

import (
	"hash/maphash"
	"maps"
	"slices"

	"github.com/cespare/xxhash/v2"

	"github.com/harc-format/harc/archive"
	"github.com/harc-format/harc/format"
)

// A fingerprint stands for all that tells whether an entry has changed.
type fingerprint struct {
	status uint64 // the metadata, and a file's length
	// content is a file's checksum and where its holes are. The checksum skips those, and so cannot tell data followed by a
	// hole from a hole followed by data.
	content uint64
}

// fingerprintSeed is one that no archive can know.
var fingerprintSeed = maphash.MakeSeed()

// A fingerprinter takes fingerprints, in the same way for an archive and for the disk.
type fingerprinter struct {
	hash, holes        maphash.Hash
	holeStart, holeEnd int64 // of the latest hole, which the next may continue

	// For content that is written to it:
	data   xxhash.Digest
	length int64
}

func (f *fingerprinter) start(h *archive.Header) {
	f.hash.SetSeed(fingerprintSeed)
	f.holes.SetSeed(fingerprintSeed)
	f.data.Reset()
	f.holeStart, f.holeEnd, f.length = 0, 0, 0
	maphash.WriteComparable(&f.hash, [...]int64{
		int64(h.Type), int64(h.Mode), int64(h.UID), int64(h.GID), int64(h.DevMajor), int64(h.DevMinor),
		h.ModTime.Unix(), int64(h.ModTime.Nanosecond()), int64(len(h.Xattrs)),
	})
	f.addText(h.User, h.Group, h.Target)
	if len(h.Xattrs) > 0 {
		for _, name := range slices.Sorted(maps.Keys(h.Xattrs)) {
			f.addText(name, h.Xattrs[name])
		}
	}
}

func (f *fingerprinter) addText(texts ...string) {
	for _, text := range texts {
		maphash.WriteComparable(&f.hash, len(text))
		_, _ = f.hash.WriteString(text) // never fails
	}
}

// addPiece takes the holes of a piece in a frame.
func (f *fingerprinter) addPiece(it *format.Item) {
	position := it.Position
	for _, hole := range it.Holes {
		f.addHole(position+hole.Data, hole.Length)
		position += hole.Data + hole.Length
	}
}

func (f *fingerprinter) addHole(position, length int64) {
	if position != f.holeEnd {
		f.endHole()
		f.holeStart = position
	}
	f.holeEnd = position + length
}

func (f *fingerprinter) endHole() {
	if f.holeEnd > f.holeStart {
		maphash.WriteComparable(&f.holes, [...]int64{f.holeStart, f.holeEnd})
	}
}

// Write and WriteHole take the content of a file on the disk.
func (f *fingerprinter) Write(p []byte) (int, error) {
	f.length += int64(len(p))
	return f.data.Write(p)
}

func (f *fingerprinter) WriteHole(length int64) error {
	f.addHole(f.length, length)
	f.length += length
	return nil
}

// status returns that part of the fingerprint, if the file has this length.
func (f *fingerprinter) status(length int64) uint64 {
	return f.hash.Sum64() ^ maphash.Comparable(fingerprintSeed, length)
}

// sum ends the entry, whose file has this length and checksum.
func (f *fingerprinter) sum(length int64, checksum uint64) fingerprint {
	f.endHole()
	return fingerprint{f.status(length), f.holes.Sum64() ^ checksum}
}
