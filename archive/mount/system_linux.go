package mount

import (
	"bytes"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"time"

	"github.com/hanwen/go-fuse/v2/fuse"
	"golang.org/x/sys/unix"
)

const (
	device = "/dev/fuse"
	// capNoOpendir is the kernel's offer to read directories without opening them.
	capNoOpendir = fuse.CAP_NO_OPENDIR_SUPPORT
)

func systemOptions() []string { return []string{"nodev"} }

// callerID returns the id by which requests name the calling thread.
func callerID() uint32 { return uint32(unix.Gettid()) }

// attach mounts a file system: directly if the process may, and otherwise through fusermount.
func attach(files fuse.RawFileSystem, point string, options fuse.MountOptions) (*fuse.Server, error) {
	if _, err := os.Stat(device); err != nil {
		return nil, fmt.Errorf("%w: there is no %s", ErrUnavailable, device)
	}
	defer lockDirectory(point)()
	if below := deviceAt(point); below != deviceAt(filepath.Dir(point)) && isArchiveMount(below) {
		return nil, ErrMounted
	}
	direct := options
	direct.DirectMountStrict, direct.DirectMountFlags = true, unix.MS_RDONLY|unix.MS_NOSUID|unix.MS_NODEV
	server, err := fuse.NewServer(files, point, &direct)
	if errors.Is(err, unix.ENODEV) || errors.Is(err, unix.ENXIO) {
		return nil, fmt.Errorf("%w: the kernel has no driver for %s", ErrUnavailable, device)
	}
	if !errors.Is(err, fs.ErrPermission) {
		return server, err
	}
	if _, err := fusermount(); err != nil {
		return nil, err
	}
	opened, err := os.OpenFile(device, os.O_RDWR, 0)
	if err != nil {
		return nil, fmt.Errorf("%w: %w", ErrUnavailable, err) // fusermount opens it with the user's rights too
	}
	_ = opened.Close() // nothing was written
	if server, err = fuse.NewServer(files, point, &options); err != nil {
		return nil, errors.New(strings.TrimSpace(err.Error())) // fusermount has given its reason on standard error
	}
	return server, nil
}

// lockDirectory keeps two processes from finding a directory free at the same time. It waits only briefly, because other
// programs may hold such a lock for long.
func lockDirectory(path string) (unlock func()) {
	const tries, pause = 100, 10 * time.Millisecond
	dir, err := os.Open(path)
	if err != nil {
		return func() {}
	}
	for try := 0; try < tries && errors.Is(unix.Flock(int(dir.Fd()), unix.LOCK_EX|unix.LOCK_NB), unix.EWOULDBLOCK); try++ {
		time.Sleep(pause)
	}
	return func() { _ = dir.Close() } // it was only locked
}

// isArchiveMount reports whether the system's table has a mount of this package with that device number.
func isArchiveMount(device uint64) bool {
	table, _ := os.ReadFile("/proc/self/mountinfo") // without it, none is known
	number := fmt.Sprintf("%d:%d", unix.Major(device), unix.Minor(device))
	for line := range strings.Lines(string(table)) {
		if fields := strings.Fields(line); len(fields) > 2 && fields[2] == number && strings.Contains(line, " - fuse."+typeName+" ") {
			return true
		}
	}
	return false
}

// fusermount returns the path of the program through which ordinary users mount. It looks where go-fuse does.
func fusermount() (string, error) {
	for _, name := range []string{"fusermount3", "/bin/fusermount3", "fusermount", "/bin/fusermount"} {
		if path, err := exec.LookPath(name); err == nil {
			return path, nil
		}
	}
	return "", fmt.Errorf("%w: this user needs the program fusermount3 to mount, and it is not installed", ErrUnavailable)
}

var errCovered = errors.New("another file system is mounted over it; unmount that, and then this")

// detacher returns a function that removes the mount which is at point now, even if that is busy. It leaves any other mount
// alone that the directory has by then.
func detacher(point string) func() error {
	own := deviceAt(point)
	return func() error {
		if deviceAt(point) != own {
			if isArchiveMount(own) {
				return errCovered
			}
			return nil
		}
		// Forcing ends the connection, and detaching frees the directory while programs still use the mount.
		err := unix.Unmount(point, unix.MNT_FORCE|unix.MNT_DETACH|unix.UMOUNT_NOFOLLOW)
		if !errors.Is(err, unix.EPERM) {
			return err
		}
		if unix.Unmount(point, unix.MNT_DETACH|unix.UMOUNT_NOFOLLOW) == nil { // a user namespace may forbid only the force
			return nil
		}
		program, err := fusermount()
		if err != nil {
			return err
		}
		if output, err := exec.Command(program, "-u", "-z", point).CombinedOutput(); err != nil {
			return fmt.Errorf("%w: %s", err, bytes.TrimSpace(output))
		}
		return nil
	}
}

// deviceAt returns the number of the file system at a path, without a request to it, or 0 if the kernel does not tell.
func deviceAt(path string) uint64 {
	var info unix.Statx_t
	if unix.Statx(unix.AT_FDCWD, path, unix.AT_STATX_DONT_SYNC, 0, &info) != nil {
		return 0
	}
	return unix.Mkdev(info.Dev_major, info.Dev_minor)
}

// umask returns that of the process. The system call could tell it only by changing it for all threads.
func umask() uint32 {
	status, _ := os.ReadFile("/proc/self/status") // without it, the usual mask applies
	_, rest, _ := strings.Cut(string(status), "\nUmask:\t")
	digits, _, _ := strings.Cut(rest, "\n")
	if mask, err := strconv.ParseUint(digits, 8, 32); err == nil {
		return uint32(mask)
	}
	return usualUmask
}
