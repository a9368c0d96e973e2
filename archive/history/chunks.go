package history

import (
	"encoding/binary"
	"io"
)

// A chunkHash is the first half of a chunk's SHA-256.
type chunkHash [16]byte

// key returns the hash as a key of the table of samples.
func (h *chunkHash) key() uint64 { return binary.LittleEndian.Uint64(h[:]) }

// A chunk is the record of a run of a file's data, or of a hole. Its 24 bytes are the hash, and then a number that holds the
// length, the start in a frame's window, and the number by which the state knows that frame.
//
// A hole has the frame 0, and its length in place of the hash.
type chunk [chunkRecordSize]byte

const (
	chunkRecordSize = 24
	lengthBits      = 14
	startBits       = 24
	maxFrames       = 1 << (64 - startBits - lengthBits)
)

func newChunk(hash *chunkHash, frame, start, length int) (c chunk) {
	copy(c[:], hash[:])
	binary.LittleEndian.PutUint64(c[len(hash):], (uint64(frame)<<startBits|uint64(start))<<lengthBits|uint64(length-1))
	return c
}

func newHole(length int64) (c chunk) {
	binary.LittleEndian.PutUint64(c[:], uint64(length))
	return c
}

func (c *chunk) hash() *chunkHash  { return (*chunkHash)(c[:]) }
func (c *chunk) place() uint64     { return binary.LittleEndian.Uint64(c[len(chunkHash{}):]) }
func (c *chunk) frame() int        { return int(c.place() >> (startBits + lengthBits)) }
func (c *chunk) start() int        { return int(c.place() >> lengthBits & (1<<startBits - 1)) }
func (c *chunk) length() int       { return int(c.place()&(1<<lengthBits-1)) + 1 }
func (c *chunk) isHole() bool      { return c.frame() == 0 }
func (c *chunk) holeLength() int64 { return int64(binary.LittleEndian.Uint64(c[:])) }

// A chunkLog gives addresses to the chunks of the last night, in the order of its files, and then to those of this one.
type chunkLog struct {
	old      io.ReaderAt
	oldCount int64
	next     *stateWriter
}

func (l *chunkLog) end() int64 { return l.oldCount + l.next.chunkCount }

// read fills buf from an address on, as far as the chunks of one night go.
func (l *chunkLog) read(buf []byte, address int64) ([]byte, error) {
	if address >= l.oldCount {
		return l.next.readChunks(buf, address-l.oldCount), nil
	}
	buf = buf[:min(int64(len(buf)), (l.oldCount-address)*chunkRecordSize)]
	_, err := l.old.ReadAt(buf, address*chunkRecordSize)
	return buf, err
}

// A chunkReader reads a log through a small buffer.
type chunkReader struct {
	log     *chunkLog
	address int64 // of the first chunk in held
	held    []byte
	buf     [256 * chunkRecordSize]byte
}

// at returns the chunk with an address, which lasts until the next call, or nil if there is none.
func (r *chunkReader) at(address int64) (_ *chunk, err error) {
	if address < 0 || address >= r.log.end() {
		return nil, nil
	}
	if address < r.address || (address-r.address)*chunkRecordSize >= int64(len(r.held)) {
		r.address = address
		if r.held, err = r.log.read(r.buf[:], address); err != nil || len(r.held) == 0 {
			r.held = nil
			return nil, err
		}
	}
	return (*chunk)(r.held[(address-r.address)*chunkRecordSize:]), nil
}
