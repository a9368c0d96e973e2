package archive

import (
	"cmp"
	"context"
	"io"
	"io/fs"
	"iter"
	"path"
	"strings"

	"github.com/harc-format/harc/archive/internal/frames"
	"github.com/harc-format/harc/archive/internal/index"
	"github.com/harc-format/harc/archive/internal/tree"
	"github.com/harc-format/harc/archive/source"
	"github.com/harc-format/harc/format"
)

// Reader reads an archive in any order, through its index. It reads and checks only
// what each request needs, and caches it; see [ReaderOptions.CacheSize]. It is safe for concurrent use.
//
// [Reader.Lookup], [Reader.Entries], [Reader.OpenEntry] and [Reader.OpenEach] take entries exactly as they
// are stored. The other methods implement [fs.FS], [fs.ReadDirFS], [fs.StatFS] and
// [fs.ReadLinkFS]; see [Reader.Open].
type Reader struct {
	options *ReaderOptions // a pointer keeps the struct comparable, as it was released
	index   *index.Index
	tree    *tree.Tree
	frames  *frames.Frames
}

// NewReader returns a reader of the archive r, which has size bytes.
// If r is a [source.Source], reading stops once its context is done.
func NewReader(r io.ReaderAt, size int64, options ReaderOptions) (*Reader, error) {
	src := source.NewAt(context.Background(), r, size)
	x, err := index.Open(src)
	if err != nil {
		return nil, err
	}
	if err := options.scanning().Limits.Check(x.Trailer); err != nil {
		return nil, err
	}
	frames := frames.NewFrames(x, frames.Options{Jobs: options.Jobs, CacheSize: options.CacheSize})
	return &Reader{options: &options, index: x, tree: tree.New(index.Number(x), nil), frames: frames}, nil
}

// Totals returns the number of entries and the sum of the files' lengths.
func (r *Reader) Totals() (entries, size int64) {
	return r.index.Trailer.Entries, r.index.Trailer.Size
}

// Lookup returns the entry with this path. If there is none, the error matches
// [fs.ErrNotExist].
func (r *Reader) Lookup(path string) (*Header, error) {
	it, err := r.lookup("lookup", path)
	if err != nil {
		return nil, err
	}
	return new(HeaderOf(it)), nil
}

func (r *Reader) lookup(op, path string) (*format.Item, error) {
	it, err := r.index.Lookup(path)
	if it == nil {
		return nil, &fs.PathError{Op: op, Path: path, Err: cmp.Or(err, fs.ErrNotExist)}
	}
	return it, nil
}

// Entries yields the entry at root, if there is one, and all entries below it, in path
// order. An empty root gives the whole archive. An error comes last.
func (r *Reader) Entries(root string) iter.Seq2[Header, error] {
	return func(yield func(Header, error) bool) {
		for it, err := range r.index.Items(root) {
			if err != nil {
				yield(Header{}, err)
				return
			}
			if !yield(HeaderOf(it), nil) {
				return
			}
		}
	}
}

// OpenEntry opens the entry with this path, whatever its type and its encoding. A hard
// link opens as its target. A symbolic link is not followed.
func (r *Reader) OpenEntry(path string) (*File, error) {
	it, err := r.lookup("open", path)
	if err != nil {
		return nil, err
	}
	if it, err = r.index.Resolve(it); err != nil {
		return nil, err
	}
	return r.open(it, path), nil
}

func (r *Reader) open(it *format.Item, name string) *File {
	it = new(*it) // an item of the index would keep its whole page in memory
	it.Path = strings.Clone(it.Path)
	return &File{frames: r.frames, entry: it, name: name, content: r.frames.Open(it)}
}

// infoOf describes an item under another name.
func infoOf(it *format.Item, name string) fs.FileInfo {
	return fileInfo{new(HeaderOf(it)), path.Base(name)}
}
