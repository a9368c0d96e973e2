package osfs

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"runtime"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"unsafe"

	"golang.org/x/sys/unix"
)

const (
	searchOnly    = unix.O_PATH
	readOnlyMount = unix.ST_RDONLY
)

var (
	hasProc = sync.OnceValue(func() bool {
		return retry(func() error { return unix.Access("/proc/self/fd", unix.X_OK) }) == nil
	})

	// linkThroughProc is set once the kernel has refused to link a bare descriptor, which takes a privilege
	// before version 6.10.
	linkThroughProc atomic.Bool

	// lacksXattrAt is set once the kernel has refused listxattrat, which came with version 6.13.
	lacksXattrAt atomic.Bool
)

func procPath(fd int) string { return "/proc/self/fd/" + strconv.Itoa(fd) }

func (d *Dir) createUnnamed(mode uint32) (handle, error) {
	if !hasProc() {
		return noHandle, errors.ErrUnsupported
	}
	h, err := d.open(".", unix.O_RDWR|unix.O_TMPFILE, mode)
	if errors.Is(err, unix.EISDIR) { // the kernel is older than O_TMPFILE
		err = errors.ErrUnsupported
	}
	return h, err
}

func (s *Staged) linkUnnamed(name string) error {
	return s.dir.at(func(fd int) error {
		if !linkThroughProc.Load() {
			err := unix.Linkat(s.handle, "", fd, name, unix.AT_EMPTY_PATH)
			if err == nil || errors.Is(err, unix.EEXIST) || errors.Is(err, unix.EINTR) {
				return err
			}
			linkThroughProc.Store(true)
		}
		return unix.Linkat(unix.AT_FDCWD, procPath(s.handle), fd, name, unix.AT_SYMLINK_FOLLOW)
	})
}

func renameExclusive(fd int, from, to string) error {
	return unix.Renameat2(fd, from, fd, to, unix.RENAME_NOREPLACE)
}

func (d *Dir) mknod(name string, mode fs.FileMode, major, minor uint32) error {
	// The call takes 12 and 20 bits, and would drop the others to make some other device.
	if major >= 1<<12 || minor >= 1<<20 {
		return unix.EOVERFLOW
	}
	return d.at(func(fd int) error { return unix.Mknodat(fd, name, nodeMode(mode), int(unix.Mkdev(major, minor))) })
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

func syncDescriptor(fd int) error { return retry(func() error { return unix.Fsync(fd) }) }

// IsMountRoot reports whether something is mounted at the name, also a part of the same file system. Before Linux 5.8 and
// on other systems it is false, and only the device tells a mount.
func (f *File) IsMountRoot() bool {
	var st unix.Statx_t
	err := f.dir.at(func(fd int) error { return unix.Statx(fd, f.name, f.atFlags()|unix.AT_NO_AUTOMOUNT, 0, &st) })
	return err == nil && st.Attributes&unix.STATX_ATTR_MOUNT_ROOT != 0
}

// peekUmask reads the umask without changing it.
func peekUmask() (mask uint32, known bool) {
	status, _ := os.ReadFile("/proc/self/status") // without it, the mask is not known
	_, line, _ := strings.Cut(string(status), "\nUmask:")
	_, err := fmt.Sscanf(line, "%o", &mask)
	return mask, err == nil
}

// listXattrsInDir lists the attributes without the detour of [File.atPath]. If it fails, that way finds the reason.
func (f *File) listXattrsInDir(p []byte) (n int, ok bool) {
	name, err := unix.BytePtrFromString(f.name)
	if err != nil || lacksXattrAt.Load() || runtime.GOOS == "android" { // which kills a process for a call that it does not know
		return 0, false
	}
	err = f.dir.at(func(fd int) error {
		size, _, errno := unix.Syscall6(unix.SYS_LISTXATTRAT, uintptr(fd), uintptr(unsafe.Pointer(name)), uintptr(f.atFlags()),
			uintptr(unsafe.Pointer(unsafe.SliceData(p))), uintptr(len(p)), 0)
		n = int(size)
		if errno != 0 {
			return errno
		}
		return nil
	})
	if errors.Is(err, unix.ENOSYS) || errors.Is(err, unix.EPERM) {
		lacksXattrAt.Store(true)
	}
	return n, err == nil
}

// atPath calls op with a short path to f, for system calls that take no directory.
func (f *File) atPath(op func(path string) error) error {
	if !hasProc() {
		return retry(func() error { return op(f.path()) })
	}
	return f.dir.at(func(fd int) error { return op(procPath(fd) + "/" + f.name) })
}
