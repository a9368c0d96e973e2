package edit

import (
	"hash/maphash"
	"maps"
	"slices"

	"github.com/cespare/xxhash/v2"

	"github.com/harc-format/harc/archive"
	"github.com/harc-format/harc/format"
)

// A fingerprint hashes all that tells whether an entry has changed, in the same way for an archive and for the disk.
//
// By content, it covers a file's checksum and where its holes are: the checksum skips those, and so cannot tell data
// followed by a hole from a hole followed by data.
type fingerprint struct {
	hash      maphash.Hash
	byContent bool

	holeStart, holeEnd int64 // of the latest hole, which the next may continue

	// For content that is written to it:
	data   xxhash.Digest
	length int64
}

func (f *fingerprint) start(h *archive.Header, byContent bool) {
	f.hash.SetSeed(seeds[0])
	f.data.Reset()
	f.byContent, f.holeStart, f.holeEnd, f.length = byContent && h.Type == archive.TypeFile, 0, 0, 0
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

func (f *fingerprint) addText(texts ...string) {
	for _, text := range texts {
		maphash.WriteComparable(&f.hash, len(text))
		_, _ = f.hash.WriteString(text) // never fails
	}
}

// addPiece takes the holes of a piece in a frame.
func (f *fingerprint) addPiece(it *format.Item) {
	position := it.Position
	for _, hole := range it.Holes {
		f.addHole(position+hole.Data, hole.Length)
		position += hole.Data + hole.Length
	}
}

func (f *fingerprint) addHole(position, length int64) {
	if position != f.holeEnd {
		f.endHole()
		f.holeStart = position
	}
	f.holeEnd = position + length
}

func (f *fingerprint) endHole() {
	if f.byContent && f.holeEnd > f.holeStart {
		maphash.WriteComparable(&f.hash, [...]int64{f.holeStart, f.holeEnd})
	}
}

// Write and WriteHole take the content of a file on the disk.
func (f *fingerprint) Write(p []byte) (int, error) {
	f.length += int64(len(p))
	return f.data.Write(p)
}

func (f *fingerprint) WriteHole(length int64) error {
	f.addHole(f.length, length)
	f.length += length
	return nil
}

// sum ends the entry, whose file has this length and checksum.
func (f *fingerprint) sum(length int64, checksum uint64) uint64 {
	f.endHole()
	if maphash.WriteComparable(&f.hash, length); f.byContent {
		maphash.WriteComparable(&f.hash, checksum)
	}
	return f.hash.Sum64()
}
