//go:build !linux && !darwin

package osfs

import (
	"errors"
	"io/fs"
	"os"
)

// Xattrs returns nothing: extended attributes are read on Linux and macOS only.
func (f *File) Xattrs() (map[string]string, error) { return nil, nil }

// CanHoldXattr is false: extended attributes are set on Linux and macOS only.
func CanHoldXattr(string, fs.FileMode) bool { return false }

// SetXattr fails: extended attributes are set on Linux and macOS only.
func (f *File) SetXattr(_, _ string) error { return errors.ErrUnsupported }

// RemoveXattr fails: extended attributes are set on Linux and macOS only.
func (f *File) RemoveXattr(string) error { return errors.ErrUnsupported }

func openXattr(*os.File, string) string { return "" }
