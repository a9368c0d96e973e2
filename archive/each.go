package archive

import (
	"bytes"
	"io"
	"iter"

	"github.com/harc-format/harc/archive/internal/gather"
)

// OpenEach opens the entries with these paths as [Reader.OpenEntry] does, and yields them in that order. It closes each
// before it yields the next. An error comes last. Holes may reach a writer as zero bytes.
//
// Opening files one by one is slow if the archive has them in another order, because frames are decoded again and again.
// OpenEach takes paths well ahead of their turn, and decodes each frame about once. A file that comes out of its frame
// too early waits in memory, of which there is 256 MiB or [ReaderOptions.CacheSize], or else in a private temporary
// file of at most 2 GiB.
func (r *Reader) OpenEach(paths iter.Seq[string]) iter.Seq2[*File, error] {
	return func(yield func(*File, error) bool) {
		for found, err := range gather.Files(r.index, paths, gather.Options{Jobs: r.options.Jobs, Memory: r.options.CacheSize}) {
			if err != nil {
				yield(nil, err)
				return
			}
			f := &File{frames: r.frames, entry: found.Entry, name: found.Path, content: gathered(found.Data)}
			if !found.HasData {
				f.content = r.frames.Open(found.Entry)
			}
			more := yield(f, nil)
			_ = f.Close() // it fails only if the caller has closed it
			if !more {
				return
			}
		}
	}
}

// gathered is the content of a file that is in memory.
type gathered []byte

func (g gathered) ReadAt(p []byte, position int64) (int, error) {
	return bytes.NewReader(g).ReadAt(p, position)
}

func (g gathered) Send(w io.Writer, position int64) (int64, error) {
	return bytes.NewReader(g[min(position, int64(len(g))):]).WriteTo(w)
}

func (gathered) Close() {}
