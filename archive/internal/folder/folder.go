// Package folder finds the place that a name belongs to, and names the files that lie beside each other there.
package folder

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/harc-format/harc/archive/place"
)

// Folder is a directory, or its counterpart on a server.
type Folder struct {
	Scheme place.Scheme
	Path   string
}

// At returns the folder of that name. A name that none of the schemes handles is on the local disk.
func At(name string, schemes []place.Scheme) (Folder, error) {
	for _, scheme := range schemes {
		if scheme.Handles(name) {
			return Folder{scheme, name}, nil
		}
	}
	switch prefix, _, isURL := strings.Cut(strings.ToLower(name), "://"); {
	case isURL && (prefix == "http" || prefix == "https" || prefix == "s3"):
		return Folder{}, fmt.Errorf("%w: the options have no scheme for %s://", errors.ErrUnsupported, prefix)
	default:
		return Folder{local{}, name}, nil
	}
}

// Of returns the folder that holds a file, and the file's name in it.
func Of(name string, schemes []place.Scheme) (f Folder, file string, err error) {
	if f, err = At(name, schemes); err == nil {
		f.Path, file = f.Scheme.Split(name)
	}
	return f, file, err
}

// IsLocal reports whether the folder is a directory of this machine.
func (f Folder) IsLocal() bool { return f.Scheme == local{} }

// Name returns the full name of a file in the folder.
func (f Folder) Name(file string) string { return f.Scheme.Join(f.Path, file) }

// Make creates the folder if it is missing. Only a directory needs that.
func (f Folder) Make() error {
	if !f.IsLocal() {
		return nil
	}
	return os.MkdirAll(f.Path, 0o777)
}

// List returns the files whose names start with prefix, in order. A web server gives [errors.ErrUnsupported].
func (f Folder) List(ctx context.Context, prefix string) ([]place.Info, error) {
	return f.Scheme.List(ctx, f.Path, prefix)
}

// Remove removes a file, if it exists.
func (f Folder) Remove(ctx context.Context, file string) error {
	if err := CheckFileName(file); err != nil {
		return err
	}
	return f.Scheme.Remove(ctx, f.Name(file))
}

// CheckFileName refuses a name that could lead out of a folder.
func CheckFileName(file string) error {
	if !filepath.IsLocal(file) || file == "." || filepath.Base(file) != file {
		return &fs.PathError{Op: "open", Path: file, Err: fs.ErrInvalid}
	}
	return nil
}
