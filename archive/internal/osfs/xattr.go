//go:build linux || darwin

package osfs

import (
	"errors"
	"io/fs"
	"os"
	"runtime"
	"slices"
	"strings"

	"golang.org/x/sys/unix"
)

// Xattrs returns the extended attributes. With an error, it returns those that it could read.
func (f *File) Xattrs() (xattrs map[string]string, firstErr error) {
	list, err := readSized(f.listXattrs)
	if errors.Is(err, errors.ErrUnsupported) {
		return nil, nil
	}
	if len(list) == 0 {
		return nil, err
	}
	xattrs = map[string]string{}
	for name := range strings.SplitSeq(strings.TrimSuffix(string(list), "\x00"), "\x00") {
		value, err := readSized(func(p []byte) (int, error) { return f.getXattr(name, p) })
		if err == nil {
			xattrs[name] = string(value)
		} else if firstErr == nil {
			firstErr = err
		}
	}
	return xattrs, firstErr
}

// readSized asks for the size of a value and then for the value, again if it has grown in between.
func readSized(read func([]byte) (int, error)) ([]byte, error) {
	for {
		size, err := read(nil)
		if err != nil || size == 0 {
			return nil, err
		}
		value := make([]byte, size)
		switch size, err = read(value); {
		case err == nil:
			return value[:size], nil
		case !errors.Is(err, unix.ERANGE):
			return nil, err
		}
	}
}

func (f *File) listXattrs(p []byte) (n int, err error) {
	if f.handle == noHandle {
		if n, ok := f.listXattrsInDir(p); ok {
			return n, nil
		}
	}
	list := unix.Llistxattr
	if f.follow {
		list = unix.Listxattr
	}
	err = f.byHandleOrPath(
		func(fd int) error { n, err = unix.Flistxattr(fd, p); return err },
		func(path string) error { n, err = list(path, p); return err })
	return n, err
}

func (f *File) getXattr(name string, p []byte) (n int, err error) {
	get := unix.Lgetxattr
	if f.follow {
		get = unix.Getxattr
	}
	err = f.byHandleOrPath(
		func(fd int) error { n, err = unix.Fgetxattr(fd, name, p); return err },
		func(path string) error { n, err = get(path, name, p); return err })
	return n, err
}

// SetXattr sets an extended attribute. It never follows a symbolic link.
func (f *File) SetXattr(name, value string) error {
	return f.byHandleOrPath(
		func(fd int) error { return unix.Fsetxattr(fd, name, []byte(value), 0) },
		func(path string) error { return unix.Lsetxattr(path, name, []byte(value), 0) })
}

// RemoveXattr removes an extended attribute. It never follows a symbolic link.
func (f *File) RemoveXattr(name string) error {
	return f.byHandleOrPath(
		func(fd int) error { return unix.Fremovexattr(fd, name) },
		func(path string) error { return unix.Lremovexattr(path, name) })
}

// byHandleOrPath makes the first call if the file is open, and otherwise the second.
func (f *File) byHandleOrPath(byHandle func(fd int) error, byPath func(path string) error) error {
	if f.handle == noHandle {
		return f.atPath(byPath)
	}
	return retry(func() error { return byHandle(f.handle) })
}

// CanHoldXattr reports whether this operating system has a place for an attribute on a file of the given type, whatever
// the file system. macOS takes any name. Linux has four namespaces, and keeps the users' one from links and devices.
func CanHoldXattr(name string, fileType fs.FileMode) bool {
	if runtime.GOOS != "linux" && runtime.GOOS != "android" {
		return true
	}
	switch namespace, _, hasNamespace := strings.Cut(name, "."); namespace {
	case "user":
		return hasNamespace && (fileType.IsRegular() || fileType.IsDir())
	case "security", "system", "trusted":
		return hasNamespace
	}
	return false
}

// path returns the names by which f was reached, joined.
func (f *File) path() string {
	parts := []string{f.name}
	for d := f.dir; d != nil; d = d.parent {
		parts = append(parts, d.name)
	}
	slices.Reverse(parts)
	return strings.Join(parts, "/")
}

// openXattr returns an extended attribute of an open file, or nothing if it cannot be read.
func openXattr(file *os.File, name string) string {
	f := File{handle: int(file.Fd())}
	value, _ := readSized(func(p []byte) (int, error) { return f.getXattr(name, p) })
	return string(value)
}
