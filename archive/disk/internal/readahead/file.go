package readahead

import (
	"errors"
	"io/fs"

	"github.com/cespare/xxhash/v2"

	"github.com/harc-format/harc/archive/internal/osfs"
	"github.com/harc-format/harc/archive/internal/walk"
)

// ErrChanged means that a file was modified or replaced while it was being read.
var ErrChanged = errors.New("changed while it was read")

// Options say what is loaded of each file.
type Options struct {
	// Ahead allows other goroutines. Without it, each entry is loaded and consumed at once.
	Ahead bool
	// Xattrs reads extended attributes, and Holes looks for holes.
	Xattrs, Holes bool
	// Unopened leaves regular files closed, until [File.OpenContent].
	Unopened bool
	// StatusOnly reports whether nothing but its status is needed of a file. It must be safe for concurrent use.
	StatusOnly func(name string, info osfs.Info) bool
}

// loader is what the files of one queue share.
type loader struct {
	Options
	arena arena
}

// File is an entry of a walk, with what has been read of its file.
type File struct {
	walk.Entry

	// Err says why the file cannot be stored. Otherwise Status is valid, and it is the open file's if that is a regular one.
	Err       error
	Status    osfs.Info
	Target    string // of a symbolic link
	Xattrs    map[string]string
	XattrsErr error // with it, Xattrs holds those that could be read
	Content   Content

	opts *loader
}

// Refresh loads the file again, on the calling goroutine, if it has changed since it was loaded.
func (f *File) Refresh() {
	if !f.opts.Ahead {
		return
	}
	if now, err := f.File().Stat(); err != nil || now.ID != f.Status.ID || differ(now, f.Status) {
		f.Content.close()
		*f = File{Entry: f.Entry, opts: f.opts}
		f.Info = nil
		f.load()
	}
}

func (f *File) load() {
	if !f.IsFile() {
		return
	}
	file, err := f.examine()
	f.Err = err
	if err == nil && !f.opts.StatusOnly(f.Name, f.Status) {
		f.Err = f.read(file)
	}
	if file != nil && f.Content.file == nil {
		_ = file.Close() // It was only read.
	}
}

// examine sets the status. It opens the file only if that is a regular one, and may return it along with an error.
func (f *File) examine() (file *osfs.File, err error) {
	if !f.Type.IsRegular() || f.opts.Unopened {
		file = f.File()
		if f.Info != nil {
			f.Status = *f.Info
		} else if f.Status, err = file.Stat(); err != nil {
			return nil, err
		}
	}
	if f.Status.Type.IsRegular() && !f.opts.Unopened {
		if file, err = f.Open(); err != nil {
			return nil, err
		}
		f.Status, err = file.Stat()
	}
	if err == nil && f.Status.Type.IsDir() && !f.Type.IsDir() {
		err = ErrChanged // The walk does not know of what lies below it.
	}
	return file, err
}

// read reads all that the file has besides its status.
func (f *File) read(file *osfs.File) (err error) {
	if f.Status.Type == fs.ModeSymlink {
		if f.Target, err = file.Readlink(); err != nil {
			return err
		}
	}
	if f.opts.Xattrs {
		f.Xattrs, f.XattrsErr = file.Xattrs()
	}
	if !f.Status.Type.IsRegular() || f.opts.Unopened {
		return nil
	}
	return f.Content.start(file, f.Status, f.opts)
}

// OpenContent makes Content ready to be stored. Unless it is so already, that opens the file and takes its status anew.
func (f *File) OpenContent() error {
	if f.Content.unread {
		return nil
	}
	f.Content.close()
	file, err := f.Open()
	if err != nil {
		return err
	}
	f.Content = Content{file: file}
	info, err := file.Stat()
	if err != nil {
		return err
	}
	if !info.Type.IsRegular() {
		return ErrChanged
	}
	f.Status = info
	return f.Content.start(file, info, &loader{Options: Options{Holes: f.opts.Holes}})
}

// OnlyGrew reports whether the file, whose content has been stored with this checksum, is now longer and still starts
// with that content.
func (f *File) OnlyGrew(checksum uint64) bool {
	now := File{Entry: f.Entry, opts: f.opts}
	defer now.Content.close()
	if now.OpenContent() != nil || now.Status.ID != f.Status.ID || now.Status.Size <= f.Content.Size || f.Content.Size < f.Status.Size {
		return false
	}
	start := prefixHash{digest: xxhash.New(), left: f.Content.Size}
	err := now.Content.Store(&start, func(int64) {})
	return errors.Is(err, errPrefixEnded) && start.digest.Sum64() == checksum
}

var errPrefixEnded = errors.New("the prefix has ended")

// A prefixHash takes the checksum of the start of a file, and fails on the first byte after that.
type prefixHash struct {
	digest *xxhash.Digest
	left   int64
}

func (h *prefixHash) Write(p []byte) (int, error) {
	n, _ := h.digest.Write(p[:min(int64(len(p)), h.left)]) // never fails
	return n, h.WriteHole(int64(len(p)))
}

func (h *prefixHash) WriteHole(length int64) error {
	h.left -= length
	if h.left < 0 {
		return errPrefixEnded
	}
	return nil
}

// cost returns the descriptors and the memory that a loaded file holds.
func (f *File) cost() (openFiles, buffered int) {
	if f.Content.file != nil {
		openFiles = 1
	}
	for name, value := range f.Xattrs {
		buffered += len(name) + len(value)
	}
	return openFiles, buffered + len(f.Target) + cap(f.Content.early.data)
}

// release frees all that a file in the queue holds.
func (f *File) release() {
	f.Content.close()
	if f.IsFile() {
		f.Release()
	}
	*f = File{}
}

// differ reports whether a file may have been written between two looks at it. The change time shows a write whose
// modification time was set back, but it also moves when the file gains or loses a name.
func differ(a, b osfs.Info) bool {
	return a.Size != b.Size || !a.ModTime.Equal(b.ModTime) || a.Links == b.Links && !a.ChangeTime.Equal(b.ChangeTime)
}
