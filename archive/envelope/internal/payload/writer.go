package payload

import (
	"crypto/rand"
	"io"

	"github.com/harc-format/harc/archive/internal/pipeline"
)

const (
	// batchChunks is the number of chunks in a worker's job, and in one write.
	batchChunks = 8
	// maxWorkers is enough to encrypt faster than a disk or a network can take the result.
	maxWorkers = 4
)

// Writer encrypts on several cores. All output is written by the goroutine that calls it, and no goroutine outlives its
// job, so a Writer may be abandoned. It must not be used after an error.
type Writer struct {
	dst   io.Writer
	queue *pipeline.Queue[*batch]
	pool  pipeline.Pool[batch]
	batch *batch // being filled
}

// A batch is some chunks as they will be written. Each but the last is followed by room for its tag.
type batch struct {
	first int64 // the index of the first chunk
	last  bool  // it ends the payload
	data  []byte
}

// NewWriter writes a fresh nonce to dst, and returns a writer of the chunks that follow it.
func NewWriter(dst io.Writer, fileKey []byte, jobs int) (*Writer, error) {
	nonce := make([]byte, NonceSize)
	_, _ = rand.Read(nonce) // never fails
	cipher, err := NewCipher(fileKey, nonce)
	if err != nil {
		return nil, err
	}
	w := &Writer{dst: dst, queue: pipeline.New(min(pipeline.Workers(jobs), maxWorkers), func(_ int, b *batch) { b.seal(cipher) })}
	w.startBatch(0)
	return w, w.write(nonce)
}

func (b *batch) seal(cipher Cipher) {
	b.data = b.data[:len(b.data)+tagSize]
	index := b.first
	for rest := b.data; len(rest) > 0; index++ {
		size := min(len(rest), sealedSize)
		cipher.seal(rest[:size-tagSize], index, b.last && size == len(rest))
		rest = rest[size:]
	}
}

func (w *Writer) startBatch(first int64) {
	w.batch = w.pool.Get()
	if w.batch.data == nil {
		w.batch.data = make([]byte, 0, batchChunks*sealedSize)
	}
	w.batch.first, w.batch.data = first, w.batch.data[:0]
}

// Write leaves a full chunk open until more bytes come, because the last one is sealed differently.
func (w *Writer) Write(p []byte) (n int, err error) {
	for n < len(p) {
		b := w.batch
		switch room := chunkSize - len(b.data)%sealedSize; {
		case room > 0:
			part := p[n:][:min(room, len(p)-n)]
			b.data, n = append(b.data, part...), n+len(part)
		case len(b.data)+tagSize < batchChunks*sealedSize:
			b.data = b.data[:len(b.data)+tagSize]
		default:
			w.queue.Push(b)
			next := b.first + batchChunks
			for w.queue.Full() || w.queue.Ready() {
				if err := w.writeOldest(); err != nil {
					return n, err
				}
			}
			w.startBatch(next)
		}
	}
	return n, nil
}

// Close writes the remaining chunks. It does not close the destination.
func (w *Writer) Close() error {
	w.batch.last = true
	w.queue.Push(w.batch)
	for !w.queue.Empty() {
		if err := w.writeOldest(); err != nil {
			return err
		}
	}
	return nil
}

func (w *Writer) writeOldest() error {
	b := w.queue.Pop()
	defer w.pool.Put(b)
	return w.write(b.data)
}

func (w *Writer) write(p []byte) error {
	n, err := w.dst.Write(p)
	if err == nil && n < len(p) {
		return io.ErrShortWrite
	}
	return err
}
