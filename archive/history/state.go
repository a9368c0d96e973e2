package history

import (
	"bufio"
	"bytes"
	"cmp"
	"encoding/binary"
	"errors"
	"io"
	"math"
	"os"
	"path/filepath"
	"slices"

	"github.com/cespare/xxhash/v2"

	"github.com/harc-format/harc/archive/internal/write"
	"github.com/harc-format/harc/format"
)

// Three files describe a night. Their names are the night's with these suffixes.
const (
	chunksPart = iota // the chunks of all files, in order
	filesPart         // a record for each regular file, in path order
	framesPart        // the frames that the chunks lie in
	partCount
)

var partSuffixes = [partCount]string{".chunks", ".files", ".frames"}

var errStateDamaged = errors.New("the state is damaged")

// A stateRecord is what the catalog holds about those files.
type stateRecord struct {
	Sums [partCount]uint64
	// Bases has the night's bases as they were when it copied from them. Their own records may be of other files by now.
	Bases []identity
}

// A frame is one from which a night can copy.
type frame struct {
	*write.Origin
	used     int64 // the sum of the lengths of the chunks in it, in the night that is being described
	usable   bool  // its file is there, and is not being retired
	isSparse bool  // the last night used little of it
}

// A storedFrame is a frame in the state.
type storedFrame struct {
	Number, Base, WindowSize, Weight uint32 // the base is an index in [stateRecord.Bases], or their number for the night itself
	Offset, Used                     int64
	Sum                              uint64
}

// A fileRecord says what a file was like, and which chunks it has.
type fileRecord struct {
	path string
	fileFields
}

type fileFields struct {
	// Stamp stands for the size, both times and the inode. It is 0 if those do not prove that the file is still the same.
	Stamp, Checksum uint64
	First, Count    int64
}

// state describes the last night. The zero value describes none.
type state struct {
	parts      [partCount]*os.File
	chunkCount int64
	frames     []frame    // by number
	bases      []identity // of the night, and then its own
}

// openState opens the files of a night in a directory, and checks them.
func openState(dir string, r *record) (_ *state, err error) {
	s := &state{bases: append(slices.Clone(r.State.Bases), r.identity)}
	defer func() {
		if err != nil {
			s.close()
		}
	}()
	for part, suffix := range partSuffixes {
		if s.parts[part], err = os.Open(filepath.Join(dir, r.File+suffix)); err != nil {
			return nil, err
		}
		digest := xxhash.New()
		size, err := io.Copy(digest, s.parts[part])
		if err != nil || digest.Sum64() != r.State.Sums[part] {
			return nil, cmp.Or(err, errStateDamaged)
		}
		if part == chunksPart {
			s.chunkCount = size / chunkRecordSize
		}
	}
	return s, s.readFrames()
}

// stream reads a part from its start.
func (s *state) stream(part int) *bufio.Reader {
	if s.parts[part] == nil {
		return bufio.NewReader(bytes.NewReader(nil))
	}
	return bufio.NewReaderSize(io.NewSectionReader(s.parts[part], 0, math.MaxInt64), stateBuffer)
}

func (s *state) readFrames() error {
	for in := s.stream(framesPart); ; {
		var f storedFrame
		if err := binary.Read(in, binary.LittleEndian, &f); errors.Is(err, io.EOF) {
			return nil
		} else if err != nil || int(f.Base) >= len(s.bases) || int(f.Number) < len(s.frames) || f.Number >= maxFrames {
			return cmp.Or(err, errStateDamaged)
		}
		source := format.Source{Frame: f.Offset, WindowSize: int(f.WindowSize), Base: s.bases[f.Base].File, Weight: int(f.Weight), Sum: f.Sum}
		s.frames = append(s.frames, make([]frame, int(f.Number)-len(s.frames))...)
		s.frames = append(s.frames, frame{Origin: &write.Origin{Source: source}, used: f.Used, usable: true})
	}
}

func (s *state) close() {
	for _, file := range s.parts {
		if file != nil {
			_ = file.Close() // it was only read
		}
	}
}

// A fileReader goes through the files of a state, in path order.
type fileReader struct {
	in      *bufio.Reader
	current fileRecord // its path is empty at the end
	passed  int64      // the records before it
	name    []byte
}

func (s *state) files() (*fileReader, error) {
	r := &fileReader{in: s.stream(filesPart), passed: -1}
	return r, r.advance()
}

// advance reads the next record: the bytes that its path shares with the previous one, the rest of the path, and the fields.
func (r *fileReader) advance() error {
	r.passed++
	var header [fileHeaderSize]byte
	if _, err := io.ReadFull(r.in, header[:]); errors.Is(err, io.EOF) {
		r.current = fileRecord{}
		return nil
	} else if err != nil {
		return err
	}
	le := binary.LittleEndian
	shared, rest := int(le.Uint16(header[0:])), int(le.Uint16(header[2:]))
	if shared > len(r.name) {
		return errStateDamaged
	}
	r.name = slices.Grow(r.name[:shared], rest)[:shared+rest]
	_, err := io.ReadFull(r.in, r.name[shared:])
	r.current = fileRecord{string(r.name), fileFields{le.Uint64(header[4:]), le.Uint64(header[12:]), int64(le.Uint64(header[20:])), int64(le.Uint64(header[28:]))}}
	return err
}

const fileHeaderSize = 2*2 + 4*8

// seek moves to the first record that is not before a path, and returns it if it has that path.
func (r *fileReader) seek(path string) (*fileRecord, error) {
	for r.current.path != "" && format.ComparePaths(r.current.path, path) < 0 {
		if err := r.advance(); err != nil {
			return nil, err
		}
	}
	if r.current.path != path || path == "" {
		return nil, nil
	}
	return &r.current, nil
}

// stateBuffer is how much of a part is read or written at once.
const stateBuffer = 64 << 10

// A stateWriter writes the files that describe a night. It holds its first error, since the night can do without them.
type stateWriter struct {
	parts      [partCount]partWriter
	chunkCount int64
	path       string // of the latest file
	err        error
}

type partWriter struct {
	file    *os.File
	written int64
	pending []byte
	digest  xxhash.Digest
}

func newStateWriter(dir, night string) *stateWriter {
	w := new(stateWriter)
	for part, suffix := range partSuffixes {
		file, err := os.OpenFile(filepath.Join(dir, night+suffix), os.O_RDWR|os.O_CREATE|os.O_TRUNC, 0o600)
		w.parts[part].file, w.err = file, cmp.Or(w.err, err)
		w.parts[part].digest.Reset()
	}
	return w
}

// flush writes what is pending for a part, if that is at least so much.
func (w *stateWriter) flush(p *partWriter, least int) {
	if len(p.pending) < least {
		return
	}
	if w.err == nil {
		_, w.err = p.file.Write(p.pending)
	}
	_, _ = p.digest.Write(p.pending) // never fails
	p.written, p.pending = p.written+int64(len(p.pending)), p.pending[:0]
}

func (w *stateWriter) addChunk(c *chunk) {
	p := &w.parts[chunksPart]
	p.pending = append(p.pending, c[:]...)
	w.chunkCount++
	w.flush(p, stateBuffer)
}

// readChunks fills some of buf with the chunks from an index on. It gives none once the files have failed.
func (w *stateWriter) readChunks(buf []byte, index int64) []byte {
	p, offset := &w.parts[chunksPart], index*chunkRecordSize
	if offset >= p.written {
		return buf[:copy(buf, p.pending[offset-p.written:])]
	}
	buf = buf[:min(int64(len(buf)), p.written-offset)]
	if w.err == nil {
		_, w.err = p.file.ReadAt(buf, offset)
	}
	if w.err != nil {
		return nil
	}
	return buf
}

// addFile adds a file, which must come after the latest in path order.
func (w *stateWriter) addFile(f fileRecord) {
	p, le, shared := &w.parts[filesPart], binary.LittleEndian, format.SharedPrefix(f.path, w.path)
	p.pending = le.AppendUint16(le.AppendUint16(p.pending, uint16(shared)), uint16(len(f.path)-shared))
	for _, field := range [...]uint64{f.Stamp, f.Checksum, uint64(f.First), uint64(f.Count)} {
		p.pending = le.AppendUint64(p.pending, field)
	}
	p.pending, w.path = append(p.pending, f.path[shared:]...), f.path
	w.flush(p, stateBuffer)
}

// finish adds the frames that are in use, and closes the files. A frame whose base is not among the bases is the night's own.
func (w *stateWriter) finish(frames []frame, bases []identity) (*stateRecord, error) {
	p := &w.parts[framesPart]
	for number, f := range frames {
		if f.used == 0 {
			continue
		}
		base := slices.IndexFunc(bases, func(id identity) bool { return id.File == f.Base })
		if base < 0 {
			base = len(bases)
		}
		stored := storedFrame{uint32(number), uint32(base), uint32(f.WindowSize), uint32(f.Weight), f.Frame, f.used, f.Sum}
		p.pending, _ = binary.Append(p.pending, binary.LittleEndian, stored) // all its fields have a fixed size
		w.flush(p, stateBuffer)
	}
	r := &stateRecord{Bases: bases}
	for part := range w.parts {
		w.flush(&w.parts[part], 1)
		r.Sums[part] = w.parts[part].digest.Sum64()
	}
	w.close()
	return r, w.err
}

// close may be called again.
func (w *stateWriter) close() {
	for part := range w.parts {
		if p := &w.parts[part]; p.file != nil {
			w.err, p.file = cmp.Or(w.err, p.file.Close()), nil
		}
	}
}

// removeStates removes from a directory the files that describe any night but one.
func removeStates(dir, kept string) {
	files, _ := os.ReadDir(dir) // what is left goes with the next night
	for _, file := range files {
		suffix := filepath.Ext(file.Name())
		if slices.Contains(partSuffixes[:], suffix) && file.Name() != kept+suffix {
			_ = os.Remove(filepath.Join(dir, file.Name())) // the same
		}
	}
}
