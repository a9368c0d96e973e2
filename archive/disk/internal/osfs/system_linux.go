package osfs

import (
	"errors"
	"io/fs"
	"strconv"
	"sync"
	"sync/atomic"
	"unsafe"

	"golang.org/x/sys/unix"
)

const (
	searchOnly = unix.O_PATH
	omitTime   = unix.UTIME_OMIT
)

var (
	hasProc = sync.OnceValue(func() bool { return unix.Access("/proc/self/fd", unix.X_OK) == nil })

	// linkThroughProc is set once the kernel has refused to link a bare descriptor, which takes a privilege
	// before version 6.10.
	linkThroughProc atomic.Bool
)

func procPath(fd int) string { return "/proc/self/fd/" + strconv.Itoa(fd) }

func (d *Dir) createUnnamed(mode uint32) (handle, error) {
	if !hasProc() {
		return noHandle, errors.ErrUnsupported
	}
	h, err := d.open(".", unix.O_WRONLY|unix.O_TMPFILE, mode)
	if errors.Is(err, unix.EISDIR) || errors.Is(err, unix.EINVAL) {
		err = errors.ErrUnsupported
	}
	return h, err
}

func (s *Staged) linkUnnamed(name string) error {
	return s.dir.at(func(fd int) error {
		if !linkThroughProc.Load() {
			err := unix.Linkat(s.handle, "", fd, name, unix.AT_EMPTY_PATH)
			if err == nil || errors.Is(err, unix.EEXIST) {
				return err
			}
			linkThroughProc.Store(true)
		}
		return unix.Linkat(unix.AT_FDCWD, procPath(s.handle), fd, name, unix.AT_SYMLINK_FOLLOW)
	})
}

func renameExclusive(fd int, from, to string) error {
	err := unix.Renameat2(fd, from, fd, to, unix.RENAME_NOREPLACE)
	if errors.Is(err, unix.EINVAL) {
		return errors.ErrUnsupported
	}
	return err
}

func (d *Dir) mknod(name string, typ fs.FileMode, major, minor uint32) error {
	// The call takes 12 and 20 bits, and would drop the others to make some other device.
	if major >= 1<<12 || minor >= 1<<20 {
		return unix.EOVERFLOW
	}
	return d.at(func(fd int) error { return unix.Mknodat(fd, name, privateNodeMode(typ), int(unix.Mkdev(major, minor))) })
}

// setDescriptorTimes is futimens, which package unix lacks.
func setDescriptorTimes(fd int, times *[2]unix.Timespec) error {
	return retry(func() error {
		_, _, errno := unix.Syscall6(unix.SYS_UTIMENSAT, uintptr(fd), 0, uintptr(unsafe.Pointer(times)), 0, 0, 0)
		if errno != 0 {
			return errno
		}
		return nil
	})
}

// StartSync has the system begin to write out a range of an open file, so that a later [File.Sync] waits less.
func (f *File) StartSync(offset, size int64) {
	_ = unix.SyncFileRange(f.handle, offset, size, unix.SYNC_FILE_RANGE_WRITE) // Sync reports any failure
}

// Sync makes an open file durable.
func (f *File) Sync() error { return retry(func() error { return unix.Fsync(f.handle) }) }

// atPath calls op with a short path to f, for system calls that take no directory.
func (f *File) atPath(op func(path string) error) error {
	if !hasProc() {
		return retry(func() error { return op(f.path()) })
	}
	return f.dir.at(func(fd int) error { return op(procPath(fd) + "/" + f.name) })
}
