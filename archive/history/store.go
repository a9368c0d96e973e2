package history

import (
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"time"

	"github.com/cespare/xxhash/v2"

	"github.com/harc-format/harc/archive"
	"github.com/harc-format/harc/archive/disk"
	"github.com/harc-format/harc/archive/internal/osfs"
	"github.com/harc-format/harc/archive/internal/pipeline"
	"github.com/harc-format/harc/archive/internal/write"
	"github.com/harc-format/harc/format"
)

// A reader decodes the whole window of a frame for any copy from it. These keep chance repeats, which lie anywhere, from
// making a night slow to read.
const (
	// creditPerByte is how many bytes of such windows each byte of the night may bring in, and maxCredit how many at once.
	creditPerByte = 4
	maxCredit     = 64 << 20
	// minOwnRepeat is how long a repeat within one night must have gone on before it brings in a window.
	minOwnRepeat = 16 << 10
	// A file that has to be read anyway stops copying from a frame of which less than one part in minFrameShare is in use.
	minFrameShare = 4
)

// maxReads is how often a small file is read if it keeps changing meanwhile.
const maxReads = 3

// A storer writes the entries of a night, and the state that describes it.
type storer struct {
	w       *write.Writer
	old     *fileReader
	next    *stateWriter
	cutter  *cutter
	matcher *matcher
	replay  chunkReader
	stamper stamper

	frames []frame // by number: the last night's, and this one's in the gaps and after them
	latest int     // the number of this night's latest frame, or 0
	credit int64
	repeat int // the bytes since a chunk was last not found

	// The current file:
	found    *disk.Found
	begun    bool        // its header has been written
	previous *fileRecord // in the last night, or nil
}

func newStorer(w *write.Writer, last *state, next *stateWriter, stamper stamper) (*storer, error) {
	s := &storer{w: w, next: next, stamper: stamper, frames: make([]frame, max(len(last.frames), 1)), credit: maxCredit}
	for number, f := range last.frames {
		s.frames[number] = frame{Origin: f.Origin, usable: f.usable, isSparse: f.Origin != nil && f.used*minFrameShare < int64(f.WindowSize)}
	}
	s.replay.log = &chunkLog{last.parts[chunksPart], last.chunkCount, next}
	s.matcher = newMatcher(s.replay.log, s.isUsable)
	s.cutter = newCutter(s, pipeline.Workers(w.Options().Jobs))
	var err error
	s.old, err = last.files()
	return s, err
}

func (s *storer) isUsable(c *chunk) bool {
	return c.frame() < len(s.frames) && s.frames[c.frame()].usable && !s.w.IsOpen(s.frames[c.frame()].Origin)
}

// A stamper makes the stamps of [fileFields] for one run.
type stamper struct {
	started      time.Time
	reproducible bool
}

// stamp returns 0 for a file that could still change without getting another time.
func (s stamper) stamp(f *disk.Found) uint64 {
	changed := f.ChangeTime
	if changed.IsZero() && !s.reproducible {
		changed = f.ModTime
	}
	if f.Size < 0 || changed.IsZero() || osfs.MayBeAfter(changed, s.started) {
		return 0
	}
	var fields [33]byte
	for i, field := range [...]uint64{uint64(f.Size), uint64(f.ModTime.UnixNano()), uint64(changed.UnixNano()), f.Inode} {
		binary.LittleEndian.PutUint64(fields[8*i:], field)
	}
	if s.reproducible { // which stores holes as data
		fields[32] = 1
	}
	return xxhash.Sum64(fields[:]) | 1
}

// isUnchanged reports whether a file is still as a record, which may be nil, has it.
func (s stamper) isUnchanged(f *disk.Found, previous *fileRecord) bool {
	return previous != nil && previous.Stamp != 0 && previous.Stamp == s.stamp(f)
}

// A stateError is a failure to read the last night's state, which ends the backup.
type stateError struct{ error }

func (e stateError) Unwrap() error { return e.error }

func readingState(err error) error {
	if err == nil {
		return nil
	}
	return stateError{fmt.Errorf("reading the state: %w", err)}
}

// store writes an entry, and reports whether it had to be read. An error concerns only the entry, unless the writer has
// failed or it is a [stateError].
func (s *storer) store(f *disk.Found) (read bool, err error) {
	s.found, s.begun = f, false
	if f.Type != archive.TypeFile {
		return false, s.begin()
	}
	if s.previous, err = s.old.seek(f.Path); err != nil {
		return false, readingState(err)
	}
	record := fileRecord{path: f.Path, fileFields: fileFields{First: s.next.chunkCount}}
	unchanged, err := s.canReplay()
	switch {
	case err != nil:
		return false, readingState(err)
	case unchanged:
		record.Stamp, record.Checksum = s.previous.Stamp, s.previous.Checksum
		err = s.replayChunks()
	default:
		record.Stamp, err = s.read()
		record.Checksum = s.cutter.digest.Sum64()
	}
	if s.begun {
		s.w.SetChecksum(record.Checksum)
		record.Count = s.next.chunkCount - record.First
		s.next.addFile(record)
	}
	return !unchanged, err
}

// begin writes the header of the current entry, unless that has been done.
func (s *storer) begin() error {
	if s.begun {
		return nil
	}
	if err := (*archive.Writer)(s.w).WriteHeader(&s.found.Header); err != nil {
		return err
	}
	s.w.SetChecksum(0) // which spares the writer the hashing
	s.begun = true
	return nil
}

// canReplay reports whether the current file is unchanged, and all its chunks can be copied.
func (s *storer) canReplay() (bool, error) {
	if !s.stamper.isUnchanged(s.found, s.previous) {
		return false, nil
	}
	for i := range s.previous.Count {
		if c, err := s.replay.at(s.previous.First + i); c == nil || !c.isHole() && !s.isUsable(c) {
			return false, err
		}
	}
	return true, nil
}

func (s *storer) replayChunks() error {
	err := s.begin()
	for i := int64(0); i < s.previous.Count && err == nil; i++ {
		c, readErr := s.replay.at(s.previous.First + i)
		switch {
		case readErr != nil:
			err = readingState(readErr)
		case c.isHole():
			s.found.Sparse, err = true, s.takeHole(c.holeLength())
		default:
			err = s.copyChunk(c)
		}
	}
	return err
}

// read stores the current file from the disk, and returns its stamp. A file that has changed meanwhile is read again if none of
// it has been stored yet. Otherwise it is stored as it was read, with an error unless it has only grown.
func (s *storer) read() (stamp uint64, err error) {
	f := s.found
	for reads := 1; ; reads++ {
		if s.previous != nil {
			s.matcher.expect(s.previous.First)
		}
		s.cutter.start()
		if err := f.Open(); err != nil {
			return 0, err
		}
		stamp = s.stamper.stamp(f)
		size, isStream := f.Size, f.Size < 0
		_, err = f.WriteTo(s.cutter)
		changed := errors.Is(err, disk.ErrChanged)
		switch {
		case changed && f.OnlyGrew(s.cutter.digest.Sum64()):
			stamp, err = 0, nil
		case changed && !s.begun && reads < maxReads && !isStream:
			continue
		case err != nil && !changed && !s.begun:
			return 0, err
		case err != nil && !changed:
			stamp, err = 0, fmt.Errorf("only the first %d bytes are stored: %w", f.Size, err)
		case changed || f.Size != size: // the size of a file in procfs or the like says nothing
			stamp = 0
		}
		if _, fatal := errors.AsType[stateError](err); fatal {
			return 0, err
		}
		return stamp, cmp.Or(s.begin(), s.cutter.finish(), err)
	}
}

func (s *storer) takeHole(length int64) error {
	if err := s.begin(); err != nil {
		return err
	}
	s.next.addChunk(new(newHole(length)))
	return s.w.WriteHole(length)
}

func (s *storer) takeChunk(data []byte, hash *chunkHash) error {
	if err := s.begin(); err != nil {
		return err
	}
	known, address, err := s.matcher.find(hash, len(data))
	if err != nil {
		return readingState(err)
	}
	if known == nil || !s.isUsable(known) {
		s.repeat = 0
	} else if s.isWorthCopying(known, address) {
		return s.copyChunk(known)
	}
	in, start, err := s.w.WriteChunk(data)
	if err != nil {
		return err
	}
	if in != s.frames[s.latest].Origin {
		if err := s.addFrame(in); err != nil {
			return err
		}
	}
	if known == nil {
		s.matcher.offer(hash)
	}
	s.account(new(newChunk(hash, s.latest, start, len(data))))
	return nil
}

// isWorthCopying decides on a chunk that has been found at an address.
func (s *storer) isWorthCopying(c *chunk, address int64) bool {
	s.repeat += c.length()
	from := s.frames[c.frame()].Origin
	switch p := s.previous; {
	case p != nil && p.First <= address && address < p.First+p.Count:
		return !s.frames[c.frame()].isSparse
	case s.w.IsNear(from):
		return true
	case from.Base == "" && s.repeat < minOwnRepeat, s.credit < int64(from.WindowSize):
		return false
	}
	s.credit -= int64(from.WindowSize)
	return true
}

func (s *storer) copyChunk(c *chunk) error {
	s.account(c)
	return s.w.WriteCopy(s.frames[c.frame()].Origin, c.start(), c.length())
}

// account enters a chunk of the current file in the state.
func (s *storer) account(c *chunk) {
	s.frames[c.frame()].used += int64(c.length())
	s.credit = min(s.credit+creditPerByte*int64(c.length()), maxCredit)
	s.next.addChunk(c)
}

// addFrame gives a frame of this night the next number that the last night has not used.
func (s *storer) addFrame(o *write.Origin) error {
	s.latest++
	for s.latest < len(s.frames) && s.frames[s.latest].Origin != nil {
		s.latest++
	}
	if s.latest == maxFrames {
		return stateError{fmt.Errorf("%w: a night can copy from at most %d frames", format.ErrLimit, maxFrames)}
	}
	if s.latest == len(s.frames) {
		s.frames = append(s.frames, frame{})
	}
	s.frames[s.latest] = frame{Origin: o, usable: true}
	return nil
}
