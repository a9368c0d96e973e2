package folder

import (
	"cmp"
	"context"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"

	"github.com/harc-format/harc/archive/disk"
	"github.com/harc-format/harc/archive/place"
	"github.com/harc-format/harc/archive/source"
)

// local is the scheme of the machine's own files.
type local struct{}

func (local) Handles(string) bool                { return true }
func (local) Split(name string) (string, string) { return filepath.Split(name) }

// Join does not clean the path, which would change the meaning of ".." after a symbolic link.
func (local) Join(dir, file string) string {
	if dir == filepath.VolumeName(dir) && !filepath.IsAbs(dir) || os.IsPathSeparator(dir[len(dir)-1]) {
		return dir + file
	}
	return dir + string(filepath.Separator) + file
}

// LocalFile is what the local scheme opens.
type LocalFile struct {
	*os.File
	content *source.Source
}

// Source implements [place.File].
func (f LocalFile) Source() *source.Source { return f.content }

// Check finds nothing, because an open file stays the same when another takes its name.
func (LocalFile) Check() error { return nil }

func (local) Open(ctx context.Context, name string) (place.File, error) {
	file, err := os.Open(name)
	if err != nil {
		return nil, err
	}
	if info, err := file.Stat(); err != nil || info.IsDir() {
		_ = file.Close() // nothing was written
		return nil, cmp.Or(err, error(&fs.PathError{Op: "read", Path: name, Err: syscall.EISDIR}))
	}
	return LocalFile{file, source.New(ctx, file)}, nil
}

func (local) Create(_ context.Context, name string, options place.CreateOptions) (place.Destination, error) {
	out, err := disk.CreateOutput(name, disk.OutputOptions{Force: options.Force, NoSync: options.NoSync})
	if err != nil {
		return nil, err
	}
	return out, nil
}

// List follows symbolic links, and leaves out all but regular files.
func (l local) List(_ context.Context, dir, prefix string) (files []place.Info, err error) {
	entries, err := os.ReadDir(cmp.Or(dir, "."))
	if err != nil {
		return nil, err
	}
	for _, entry := range entries {
		if !strings.HasPrefix(entry.Name(), prefix) {
			continue
		}
		switch info, err := os.Stat(l.Join(dir, entry.Name())); {
		case errors.Is(err, fs.ErrNotExist): // it has just been removed, or is a link that leads nowhere
		case err != nil:
			return nil, err
		case info.Mode().IsRegular():
			files = append(files, place.Info{Name: entry.Name(), Size: info.Size(), Version: strconv.FormatInt(info.ModTime().UnixNano(), 10)})
		}
	}
	return files, nil
}

func (local) Remove(_ context.Context, name string) error {
	if err := os.Remove(name); !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	return nil
}
