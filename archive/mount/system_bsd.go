//go:build darwin || freebsd

package mount

import (
	"fmt"
	"os"
	"runtime"

	"github.com/hanwen/go-fuse/v2/fuse"
	"golang.org/x/sys/unix"
)

// capNoOpendir is zero, so that directories are always opened.
const capNoOpendir = 0

// systemOptions leaves out nodev for FreeBSD, which has no such option: only its devfs holds devices that work.
func systemOptions() []string {
	if runtime.GOOS == "freebsd" {
		return nil
	}
	return []string{"nodev"}
}

// callerID returns the id by which requests name the calling thread, which is that of its process.
func callerID() uint32 { return uint32(os.Getpid()) }

// attach mounts a file system through the system's helper program.
func attach(files fuse.RawFileSystem, point string, options fuse.MountOptions) (*fuse.Server, error) {
	needed, what := "/dev/fuse", "the kernel module fusefs is not loaded"
	if runtime.GOOS == "darwin" {
		needed, what = "/Library/Filesystems/macfuse.fs", "macFUSE is not installed"
	}
	server, err := fuse.NewServer(files, point, &options)
	if _, missing := os.Stat(needed); err != nil && missing != nil {
		return nil, fmt.Errorf("%w: %s", ErrUnavailable, what)
	}
	return server, err
}

// detacher returns a function that removes the mount at point, even if that is busy.
func detacher(point string) func() error {
	return func() error { return unix.Unmount(point, unix.MNT_FORCE) }
}

// umask returns the usual mask. The system call could tell that of the process only by changing it for all threads.
func umask() uint32 { return usualUmask }
