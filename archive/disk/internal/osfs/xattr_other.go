//go:build !linux && !darwin

package osfs

import "errors"

// Xattrs returns nothing: extended attributes are read on Linux and macOS only.
func (f *File) Xattrs() (map[string]string, error) { return nil, nil }

// SetXattr fails: extended attributes are set on Linux and macOS only.
func (f *File) SetXattr(_, _ string) error { return errors.ErrUnsupported }
