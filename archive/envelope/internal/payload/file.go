package payload

import (
	"context"
	"io"
	"slices"
	"sync"

	"github.com/harc-format/harc/archive/internal/records"
	"github.com/harc-format/harc/archive/source"
)

// keptChunks is the number of chunks that stay decrypted after a part of them was read. A scan reads a record's header
// some frames before a worker reads the bodies on either side of it.
const keptChunks = 16

// File decrypts chunks in any order. It is safe for concurrent use, and each caller does its own decryption.
type File struct {
	Params
	src       *source.Source // the whole age file
	lastIndex int64
	last      []byte // the plaintext of the last chunk

	mu   sync.Mutex
	kept []*keptChunk // the one used last comes last
}

type keptChunk struct {
	wanted int64 // the index that it has been assigned, under the file's lock

	mu    sync.Mutex
	index int64 // of the chunk that plain holds, or -1
	plain [chunkSize]byte
}

var sealedBuffers = sync.Pool{New: func() any { return new([sealedSize]byte) }}

// OpenFile returns the plaintext of the age file src. It opens the last chunk, which proves the size.
func OpenFile(src *source.Source, params Params) (*File, error) {
	f := &File{Params: params, src: src, lastIndex: max(src.Size()-params.Start-1, 0) / sealedSize}
	buffer := sealedBuffers.Get().(*[sealedSize]byte)
	defer sealedBuffers.Put(buffer)
	offset := f.offsetOf(f.lastIndex)
	sealed := buffer[:max(src.Size()-offset, 0)]
	if err := records.ReadFull(src, sealed, offset); err != nil {
		return nil, err
	}
	f.last = make([]byte, len(sealed))
	n, err := f.openLast(f.last, sealed, f.lastIndex)
	f.last = f.last[:n]
	return f, err
}

// Size returns the size of the plaintext.
func (f *File) Size() int64 { return f.lastIndex*chunkSize + int64(len(f.last)) }

// Prefetch passes on the announcement of [source.Source.Prefetch].
func (f *File) Prefetch(offset, size int64) {
	first, end := offset/chunkSize, min((offset+size+chunkSize-1)/chunkSize, f.lastIndex)
	f.src.Prefetch(f.offsetOf(first), (end-first)*sealedSize)
}

// ReadAt implements [io.ReaderAt].
func (f *File) ReadAt(p []byte, offset int64) (int, error) {
	return f.ReadAtContext(context.Background(), p, offset)
}

// ReadAtContext is what [source.NewAt] calls. It reads one chunk at a time, which is then still in the CPU's cache when it
// is decrypted.
func (f *File) ReadAtContext(ctx context.Context, p []byte, offset int64) (n int, err error) {
	src := source.NewAt(ctx, f.src, f.src.Size())
	for n < len(p) && offset < f.Size() {
		index, skip, rest := offset/chunkSize, int(offset%chunkSize), p[n:]
		done := min(len(rest), chunkSize-skip)
		switch {
		case index == f.lastIndex:
			done = copy(rest, f.last[skip:])
		case done == chunkSize:
			err = f.decrypt(src, rest, index)
		default:
			err = f.copyPart(src, rest, index, skip)
		}
		if err != nil {
			return n, err
		}
		n, offset = n+done, offset+int64(done)
	}
	if n < len(p) {
		return n, io.EOF
	}
	return n, nil
}

// decrypt puts a chunk that is not the last at the start of dst.
func (f *File) decrypt(src *source.Source, dst []byte, index int64) error {
	sealed := sealedBuffers.Get().(*[sealedSize]byte)
	defer sealedBuffers.Put(sealed)
	if err := records.ReadFull(src, sealed[:], f.offsetOf(index)); err != nil {
		return err
	}
	if !f.Cipher.open(dst, sealed[:], index, false) {
		return f.notAuthentic(dst, index)
	}
	return nil
}

// copyPart copies from a chunk to dst, and keeps the chunk for a later read of its other bytes.
func (f *File) copyPart(src *source.Source, dst []byte, index int64, skip int) error {
	kept := f.assign(index)
	kept.mu.Lock()
	defer kept.mu.Unlock()
	if kept.index != index {
		kept.index = -1
		if err := f.decrypt(src, kept.plain[:], index); err != nil {
			return err
		}
		kept.index = index
	}
	copy(dst, kept.plain[skip:])
	return nil
}

// assign returns the buffer that already holds a chunk, or else gives it the one that has been unused for longest.
func (f *File) assign(index int64) *keptChunk {
	f.mu.Lock()
	defer f.mu.Unlock()
	at := slices.IndexFunc(f.kept, func(k *keptChunk) bool { return k.wanted == index })
	if at < 0 && len(f.kept) < keptChunks {
		at, f.kept = len(f.kept), append(f.kept, &keptChunk{index: -1})
	}
	at = max(at, 0)
	kept := f.kept[at]
	kept.wanted, f.kept = index, append(slices.Delete(f.kept, at, at+1), kept)
	return kept
}
