package history

import (
	"crypto/sha256"
	"io"
	"math"
	"math/rand/v2"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/cespare/xxhash/v2"
)

// Chunks have about 6 KiB. Smaller ones follow scattered writes more closely, and take more of the state.
const (
	minChunk = 3 << 10
	maxChunk = 1 << lengthBits
	// cutBelow ends a chunk after another minChunk bytes, on average.
	cutBelow = math.MaxUint64 / minChunk

	// cutterBuffer is also the size up to which a file is read whole before any of it is stored.
	cutterBuffer = 1 << 20
	// chunksPerHasher is the least number of chunks that is worth another goroutine.
	chunksPerHasher = 24
)

// gear has a random number for each byte. The rolling hash is shifted by a bit for each byte, so it depends on the last 64.
var gear = sync.OnceValue(func() *[256]uint64 {
	var table [256]uint64
	random := rand.NewPCG(stateVersion, 0)
	for i := range table {
		table[i] = random.Uint64()
	}
	return &table
})

// cut returns the length of the chunk at the start of data, as the content chooses it. That is all of data if it has no end.
func cut(data []byte) int {
	const span = 64
	if len(data) <= minChunk {
		return len(data)
	}
	data = data[:min(len(data), maxChunk)]
	table, hash := gear(), uint64(0)
	for _, b := range data[minChunk-span : minChunk] {
		hash = hash<<1 + table[b]
	}
	for i, b := range data[minChunk:] {
		hash = hash<<1 + table[b]
		if hash < cutBelow {
			return minChunk + i + 1
		}
	}
	return len(data)
}

// A chunkSink takes the chunks and the holes of a file, in order.
type chunkSink interface {
	takeChunk(data []byte, hash *chunkHash) error
	takeHole(length int64) error
}

// A cutter cuts the content that is written to it into chunks, and hashes those.
type cutter struct {
	sink    chunkSink
	hashers int

	digest  xxhash.Digest // of the file's data so far
	pending []byte
	chunks  [][]byte
	hashes  []chunkHash
}

func newCutter(sink chunkSink, hashers int) *cutter {
	return &cutter{sink: sink, hashers: hashers, pending: make([]byte, 0, cutterBuffer)}
}

// start begins a file, and drops what is left of the one before.
func (c *cutter) start() {
	c.digest.Reset()
	c.pending = c.pending[:0]
}

func (c *cutter) Write(p []byte) (written int, err error) {
	for err == nil && written < len(p) {
		n := copy(c.space(), p[written:])
		written, err = written+n, c.accept(n)
	}
	return written, err
}

func (c *cutter) ReadFrom(r io.Reader) (total int64, err error) {
	for {
		n, readErr := r.Read(c.space())
		total += int64(n)
		if err := c.accept(n); err != nil || readErr == io.EOF { // an error that wraps io.EOF is a failure
			return total, err
		}
		if readErr != nil {
			return total, readErr
		}
	}
}

func (c *cutter) WriteHole(length int64) error {
	if err := c.finish(); err != nil {
		return err
	}
	return c.sink.takeHole(length)
}

func (c *cutter) space() []byte { return c.pending[len(c.pending):cap(c.pending)] }

// accept takes in the first n bytes of the space.
func (c *cutter) accept(n int) error {
	_, _ = c.digest.Write(c.space()[:n]) // never fails
	c.pending = c.pending[:len(c.pending)+n]
	if len(c.space()) > 0 {
		return nil
	}
	return c.pass(maxChunk)
}

// finish passes on all that is pending.
func (c *cutter) finish() error { return c.pass(1) }

// pass cuts chunks and passes them on, for as long as so many bytes are pending.
func (c *cutter) pass(least int) error {
	rest := c.pending
	c.chunks = c.chunks[:0]
	for len(rest) >= least {
		n := cut(rest)
		c.chunks, rest = append(c.chunks, rest[:n]), rest[n:]
	}
	c.hash()
	for i, data := range c.chunks {
		if err := c.sink.takeChunk(data, &c.hashes[i]); err != nil {
			return err
		}
	}
	c.pending = append(c.pending[:0], rest...)
	return nil
}

// hash hashes the chunks, on several goroutines if there are many.
func (c *cutter) hash() {
	c.hashes = slices.Grow(c.hashes[:0], len(c.chunks))[:len(c.chunks)]
	var next atomic.Int32
	work := func() {
		for i := int(next.Add(1)) - 1; i < len(c.chunks); i = int(next.Add(1)) - 1 {
			sum := sha256.Sum256(c.chunks[i])
			c.hashes[i] = chunkHash(sum[:])
		}
	}
	var others sync.WaitGroup
	for range min(c.hashers, len(c.chunks)/chunksPerHasher) - 1 {
		others.Go(work)
	}
	work()
	others.Wait()
}
