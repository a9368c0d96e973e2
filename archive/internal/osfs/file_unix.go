//go:build unix

package osfs

import (
	"errors"
	"io"
	"io/fs"
	"math"
	"os"
	"runtime"
	"time"

	"golang.org/x/sys/unix"
)

// A handle is a bare descriptor: an os.File costs several more system calls to open.
type handle = int

const noHandle = -1

// Open opens a file for reading. It does not wait if the file is a FIFO.
func (d *Dir) Open(name string, follow bool) (*File, error) {
	flags := unix.O_RDONLY | unix.O_NOCTTY | noFollowFlag(follow)
	f := d.File(name, follow)
	h, err := d.open(name, flags|unix.O_NONBLOCK, 0)
	if errors.Is(err, unix.EWOULDBLOCK) {
		// Another process holds a lease on this regular file. The system ends that within a set time.
		h, err = d.open(name, flags, 0)
	}
	if err != nil {
		return nil, err
	}
	f.handle = h
	return f, nil
}

// Close closes the file if it is open.
func (f *File) Close() error {
	if f.handle == noHandle {
		return nil
	}
	fd := f.handle
	f.handle = noHandle
	// An interrupted close has released the descriptor, so it is the one call that must not be repeated.
	if err := unix.Close(fd); !errors.Is(err, unix.EINTR) {
		return err
	}
	return nil
}

// Read reads with one system call.
func (f *File) Read(p []byte) (n int, err error) {
	err = retry(func() error {
		n, err = unix.Read(f.handle, p)
		return err
	})
	if err == nil && n == 0 && len(p) > 0 {
		err = io.EOF
	}
	return max(n, 0), err
}

// ReadAt implements [io.ReaderAt].
func (f *File) ReadAt(p []byte, offset int64) (int, error) {
	return transfer(unix.Pread, f.handle, p, offset, io.EOF)
}

// WriteAt implements [io.WriterAt].
func (f *File) WriteAt(p []byte, offset int64) (int, error) {
	return transfer(unix.Pwrite, f.handle, p, offset, io.ErrShortWrite)
}

func transfer(call func(int, []byte, int64) (int, error), fd int, p []byte, offset int64, stalled error) (int, error) {
	done := 0
	for done < len(p) {
		n, err := call(fd, p[done:], offset+int64(done))
		switch {
		case errors.Is(err, unix.EINTR):
		case err != nil:
			return done, err
		case n == 0:
			return done, stalled
		default:
			done += n
		}
	}
	return done, nil
}

// reportsHolesTruly is false on macOS, where SEEK_DATA has been seen to skip data that is not yet written out
// (GNU coreutils bug 61386). Believing it would store zeros in place of that data.
const reportsHolesTruly = runtime.GOOS != "darwin" && runtime.GOOS != "ios"

// NextData finds the first range of data at or after offset, and moves the position of [File.Read] to its start.
// If only a hole follows, the range starts at the end of the file. The end of that range is [math.MaxInt64], as it is
// where the file system cannot tell.
func (f *File) NextData(offset int64) (start, end int64, err error) {
	if !reportsHolesTruly {
		return offset, math.MaxInt64, nil
	}
	start, err = f.seek(offset, unix.SEEK_DATA)
	if errors.Is(err, unix.ENXIO) {
		start, err = f.seek(0, io.SeekEnd)
		return max(start, offset), math.MaxInt64, err
	}
	if err != nil || start < offset {
		return offset, math.MaxInt64, nil //nolint:nilerr // reading gives the right bytes, or the error
	}
	if end, err = f.seek(start, unix.SEEK_HOLE); err != nil || end <= start {
		end = math.MaxInt64
	}
	_, err = f.seek(start, io.SeekStart)
	return start, end, err
}

func (f *File) seek(offset int64, whence int) (position int64, err error) {
	err = retry(func() error {
		position, err = unix.Seek(f.handle, offset, whence)
		return err
	})
	return position, err
}

// Sync makes an open file durable, as far as its file system allows.
func (f *File) Sync() error { return unlessRefused(syncDescriptor(f.handle)) }

// Truncate sets the length of an open file.
func (f *File) Truncate(size int64) error {
	return retry(func() error { return unix.Ftruncate(f.handle, size) })
}

// Stat returns the file's status.
func (f *File) Stat() (Info, error) {
	if f.handle != noHandle {
		return statDescriptor(f.handle)
	}
	var st unix.Stat_t
	if err := f.dir.at(func(fd int) error { return unix.Fstatat(fd, f.name, &st, f.atFlags()) }); err != nil {
		return Info{}, err
	}
	return infoOf(&st), nil
}

// Readlink returns the target of a symbolic link.
func (f *File) Readlink() (string, error) {
	for size := 256; ; size *= 4 {
		target := make([]byte, size)
		var n int
		err := f.dir.at(func(fd int) (err error) {
			n, err = unix.Readlinkat(fd, f.name, target)
			return err
		})
		if err != nil {
			return "", err
		}
		if n < size {
			return string(target[:n]), nil
		}
	}
}

// IsMistypedLink is false, since the same symbolic link serves for a file and for a directory.
func (f *File) IsMistypedLink() bool { return false }

// Chown sets the owner and group.
func (f *File) Chown(uid, gid uint32) error {
	if uid == math.MaxUint32 || gid == math.MaxUint32 {
		return unix.EINVAL // the system would take it for "leave as it is"
	}
	if f.handle != noHandle {
		return retry(func() error { return unix.Fchown(f.handle, int(uid), int(gid)) })
	}
	return f.dir.at(func(fd int) error { return unix.Fchownat(fd, f.name, int(uid), int(gid), f.atFlags()) })
}

// Chmod sets the twelve permission bits of a file that is not a symbolic link.
func (f *File) Chmod(mode uint32) error {
	if f.handle != noHandle {
		return retry(func() error { return unix.Fchmod(f.handle, mode) })
	}
	err := f.dir.at(func(fd int) error { return unix.Fchmodat(fd, f.name, mode, f.atFlags()) })
	if !IsRefusal(err) {
		return err
	}
	// Before version 6.6, Linux has only the call that follows links, and older sandboxes forbid the new one.
	if info, statErr := f.Stat(); statErr != nil || info.Type == fs.ModeSymlink {
		return err
	}
	return f.dir.at(func(fd int) error { return unix.Fchmodat(fd, f.name, mode, 0) })
}

// SetModTime sets the time of the last modification, and makes the present that of the last access. File systems built
// on libfuse 2 silently ignore a call that sets only one of the two.
func (f *File) SetModTime(t time.Time) error {
	modified, err := unix.TimeToTimespec(t)
	if err != nil {
		return err
	}
	times := [2]unix.Timespec{unix.NsecToTimespec(time.Now().UnixNano()), modified}
	if f.handle != noHandle {
		if err := setDescriptorTimes(f.handle, &times); !IsRefusal(err) || f.name == "" {
			return err
		}
	}
	return f.dir.at(func(fd int) error { return unix.UtimesNanoAt(fd, f.name, times[:], f.atFlags()) })
}

func (f *File) atFlags() int {
	if f.follow {
		return 0
	}
	return unix.AT_SYMLINK_NOFOLLOW
}

// StatOpen returns the status of a file that package os has opened.
func StatOpen(f *os.File) (info Info, err error) {
	conn, err := f.SyscallConn()
	if err != nil {
		return Info{}, err
	}
	controlErr := conn.Control(func(fd uintptr) { info, err = statDescriptor(int(fd)) })
	return info, errors.Join(controlErr, err)
}

func statDescriptor(fd int) (Info, error) {
	var st unix.Stat_t
	if err := retry(func() error { return unix.Fstat(fd, &st) }); err != nil {
		return Info{}, err
	}
	return infoOf(&st), nil
}

//nolint:unconvert // the fields' types differ between systems
func infoOf(st *unix.Stat_t) Info {
	const blockSize = 512
	return Info{
		Type:         typeOf(uint32(st.Mode)),
		Mode:         uint32(st.Mode) & 0o7777,
		UID:          st.Uid,
		GID:          st.Gid,
		Major:        unix.Major(uint64(st.Rdev)),
		Minor:        unix.Minor(uint64(st.Rdev)),
		Size:         st.Size,
		Links:        uint64(st.Nlink),
		ChangeTime:   time.Unix(st.Ctim.Unix()),
		ModTime:      time.Unix(st.Mtim.Unix()),
		ID:           ID{Device: uint64(st.Dev), Inode: st.Ino},
		MayHaveHoles: st.Blocks*blockSize < st.Size,
	}
}

func typeOf(mode uint32) fs.FileMode {
	switch mode & unix.S_IFMT {
	case unix.S_IFREG:
		return 0
	case unix.S_IFDIR:
		return fs.ModeDir
	case unix.S_IFLNK:
		return fs.ModeSymlink
	case unix.S_IFIFO:
		return fs.ModeNamedPipe
	case unix.S_IFCHR:
		return fs.ModeDevice | fs.ModeCharDevice
	case unix.S_IFBLK:
		return fs.ModeDevice
	case unix.S_IFSOCK:
		return fs.ModeSocket
	}
	return fs.ModeIrregular
}
