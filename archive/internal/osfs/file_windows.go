package osfs

import (
	"errors"
	"io/fs"
	"math"
	"os"
	"strings"
	"syscall"
	"time"
	"unsafe"

	"golang.org/x/sys/windows"
)

type handle = *os.File

var noHandle handle

// Windows counts time in ticks of 100 ns since 1601.
const (
	ticksPerSecond = 10_000_000
	secondsTo1970  = 11_644_473_600
)

// Open opens a file for reading.
func (d *Dir) Open(name string, follow bool) (f *File, err error) {
	f = d.File(name, follow)
	if f.handle, err = os.OpenFile(f.path(), os.O_RDONLY|f.openFlags(), 0); err != nil {
		return nil, cause(err)
	}
	if !follow && isPlaceholder(f.handle) {
		// Opening the reparse point itself bypasses the driver that fetches the content.
		_ = f.Close() // nothing was written
		return d.Open(name, true)
	}
	return f, nil
}

// isPlaceholder reports whether an open file is a reparse point that stands for ordinary content.
func isPlaceholder(f *os.File) bool {
	var info struct{ attributes, tag uint32 } // FILE_ATTRIBUTE_TAG_INFO
	err := windows.GetFileInformationByHandleEx(windows.Handle(f.Fd()), windows.FileAttributeTagInfo,
		(*byte)(unsafe.Pointer(&info)), uint32(unsafe.Sizeof(info)))
	return err == nil && info.attributes&windows.FILE_ATTRIBUTE_REPARSE_POINT != 0 && isPlaceholderTag(info.tag)
}

// Close closes the file if it is open.
func (f *File) Close() error {
	if f.handle == noHandle {
		return nil
	}
	h := f.handle
	f.handle = noHandle
	return cause(h.Close())
}

// Read implements [io.Reader].
func (f *File) Read(p []byte) (int, error) {
	n, err := f.handle.Read(p)
	return n, cause(err)
}

// ReadAt implements [io.ReaderAt].
func (f *File) ReadAt(p []byte, offset int64) (int, error) {
	n, err := f.handle.ReadAt(p, offset)
	return n, cause(err)
}

// WriteAt implements [io.WriterAt].
func (f *File) WriteAt(p []byte, offset int64) (int, error) {
	n, err := f.handle.WriteAt(p, offset)
	return n, cause(err)
}

// NextData returns all the rest of the file: holes are not looked for on Windows.
func (f *File) NextData(offset int64) (start, end int64, err error) {
	return offset, math.MaxInt64, nil
}

// Truncate sets the length of an open file.
func (f *File) Truncate(size int64) error { return cause(f.handle.Truncate(size)) }

// Sync makes an open file durable, as far as its file system allows.
func (f *File) Sync() error { return unlessRefused(cause(f.handle.Sync())) }

// Readlink returns the target of a symbolic link.
func (f *File) Readlink() (string, error) {
	target, err := os.Readlink(f.path())
	return strings.ReplaceAll(target, `\`, "/"), cause(err)
}

// IsMistypedLink reports whether a symbolic link was made for a file, and leads to a directory.
func (f *File) IsMistypedLink() bool {
	link, err := os.Lstat(f.path())
	if err != nil || link.Mode().Type() != fs.ModeSymlink {
		return false
	}
	if data, ok := link.Sys().(*syscall.Win32FileAttributeData); !ok || data.FileAttributes&windows.FILE_ATTRIBUTE_DIRECTORY != 0 {
		return false
	}
	return leadsToDirectory(f.path())
}

// Chown fails: Windows has no numeric owners.
func (f *File) Chown(_, _ uint32) error { return errors.ErrUnsupported }

// Chmod makes the file read-only unless the mode lets its owner write.
func (f *File) Chmod(mode uint32) error { return cause(os.Chmod(f.path(), fs.FileMode(mode).Perm())) }

// Stat returns the file's status.
func (f *File) Stat() (Info, error) {
	if f.handle != noHandle {
		return StatOpen(f.handle)
	}
	h, err := f.openAttributes(0)
	if err != nil {
		return Info{}, err
	}
	file := os.NewFile(uintptr(h), f.path())
	defer file.Close() //nolint:errcheck // only read
	return StatOpen(file)
}

// SetModTime sets the time of the last modification.
func (f *File) SetModTime(t time.Time) error {
	if t.Unix() <= -secondsTo1970 || t.Unix() >= math.MaxInt64/ticksPerSecond-secondsTo1970 {
		return windows.ERROR_INVALID_TIME
	}
	ticks := (t.Unix()+secondsTo1970)*ticksPerSecond + int64(t.Nanosecond()/100)
	modified := &windows.Filetime{LowDateTime: uint32(ticks), HighDateTime: uint32(ticks >> 32)}
	if f.handle != noHandle && windows.SetFileTime(windows.Handle(f.handle.Fd()), nil, nil, modified) == nil {
		return nil
	}
	h, err := f.openAttributes(windows.FILE_WRITE_ATTRIBUTES)
	if err != nil {
		return err
	}
	return errors.Join(windows.SetFileTime(h, nil, nil, modified), windows.CloseHandle(h))
}

// StatOpen returns the status of a file that package os has opened.
func StatOpen(f *os.File) (Info, error) {
	status, err := f.Stat()
	if err != nil {
		return Info{}, cause(err)
	}
	const usualUmask = 0o022 // package os shows a file as writable by all
	mode := status.Mode()
	if mode&fs.ModeIrregular != 0 && isPlaceholder(f) {
		mode &^= fs.ModeIrregular
	}
	info := Info{Type: mode.Type(), Mode: uint32(mode.Perm()) &^ usualUmask, Size: status.Size(), ModTime: status.ModTime()}
	var details windows.ByHandleFileInformation
	if windows.GetFileInformationByHandle(windows.Handle(f.Fd()), &details) == nil { // pipes and consoles have none
		var known bool
		info.ID, known = fileID(windows.Handle(f.Fd()), &details)
		info.Links = 1 // Without an id, the file's other names cannot be told from other files.
		if known {
			info.Links = uint64(details.NumberOfLinks)
		}
	}
	info.ChangeTime = changeTime(windows.Handle(f.Fd()))
	return info, nil
}

// fileID prefers the id of 128 bits, because that of 64 bits is not unique on ReFS. A file system without ids gives all
// zeros, and one that has none for this file all ones (MS-FSCC sections 2.1.9 and 2.1.10).
func fileID(h windows.Handle, details *windows.ByHandleFileInformation) (id ID, known bool) {
	id.Device = uint64(details.VolumeSerialNumber)
	var long struct{ volume, low, high uint64 } // FILE_ID_INFO
	err := windows.GetFileInformationByHandleEx(h, windows.FileIdInfo, (*byte)(unsafe.Pointer(&long)), uint32(unsafe.Sizeof(long)))
	if err == nil && long.low|long.high != 0 {
		id.Inode, id.InodeHigh = long.low, long.high
		return id, long.low&long.high != math.MaxUint64
	}
	id.Inode = uint64(details.FileIndexHigh)<<32 | uint64(details.FileIndexLow)
	return id, id.Inode != 0 && id.Inode != math.MaxUint64
}

// changeTime returns the zero time on a file system that keeps none, such as FAT.
func changeTime(h windows.Handle) time.Time {
	var basic struct { // FILE_BASIC_INFO
		created, accessed, written, changed int64
		attributes, _                       uint32
	}
	err := windows.GetFileInformationByHandleEx(h, windows.FileBasicInfo, (*byte)(unsafe.Pointer(&basic)), uint32(unsafe.Sizeof(basic)))
	if err != nil || basic.changed == 0 {
		return time.Time{}
	}
	changed := windows.Filetime{LowDateTime: uint32(basic.changed), HighDateTime: uint32(basic.changed >> 32)}
	return time.Unix(0, changed.Nanoseconds())
}

func (f *File) path() string { return f.dir.join(f.name) }

func (f *File) openFlags() int {
	if f.follow {
		return windows.FILE_FLAG_BACKUP_SEMANTICS
	}
	return windows.FILE_FLAG_BACKUP_SEMANTICS | windows.FILE_FLAG_OPEN_REPARSE_POINT
}

func (f *File) openAttributes(access uint32) (windows.Handle, error) {
	path, err := widePath(f.path())
	if err != nil {
		return windows.InvalidHandle, err
	}
	const share = windows.FILE_SHARE_READ | windows.FILE_SHARE_WRITE | windows.FILE_SHARE_DELETE
	return windows.CreateFile(path, access, share, nil, windows.OPEN_EXISTING, uint32(f.openFlags()), 0)
}

// widePath gives an absolute path the form in which the system takes it at any length.
func widePath(path string) (*uint16, error) {
	switch {
	case strings.HasPrefix(path, `\\?\`), strings.HasPrefix(path, `\\.\`):
	case strings.HasPrefix(path, `\\`):
		path = `\\?\UNC` + path[1:]
	default:
		path = `\\?\` + path
	}
	return windows.UTF16PtrFromString(path)
}
