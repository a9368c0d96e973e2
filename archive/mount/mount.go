// Package mount shows an archive as a read-only file system, through FUSE.
//
// The mounted tree equals the one that the same user would get by extracting the archive. Mounting reads only the end of
// the archive, and files are decoded when they are read. It works on Linux, and is built for macOS and FreeBSD.
//
// The mount is for other processes. A process that uses its own mount can deadlock, for example by mapping a file or by
// starting a program there; it should read the archive with [github.com/harc-format/harc/archive.Reader].
package mount

import (
	"context"
	"errors"
	"io"

	"github.com/harc-format/harc/archive/source"
)

// ErrUnavailable means that FUSE cannot be used: the system has none, or its device or its helper program is missing.
var ErrUnavailable = errors.New("FUSE is not available")

// ErrMounted means that an archive is mounted on the directory already. The first mount could not be removed while a
// second one covered it.
var ErrMounted = errors.New("an archive is already mounted there")

// Options configure a mount. The zero value is ready to use.
type Options struct {
	// Name stands for the archive in the system's table of mounts, which every user can read. The default is "harc".
	Name string
	// CacheSize is how many bytes of memory are kept for decoded frames and pages of the index, or 0 for 96 MiB.
	CacheSize int64
	// Jobs is the number of frames that may be decoded ahead of the readers at once, or 0 for one on each core.
	Jobs int
	// AllowOther lets other users see into the mount, as far as the modes allow. For any user but root, that takes the line
	// user_allow_other in /etc/fuse.conf.
	AllowOther bool
	// Local promises that no read of the archive waits long. Requests are then answered faster, but a program that waits for
	// one cannot be interrupted or killed.
	Local bool
	// Problem, if set, is told once of each entry that a program could not use, and why. The program itself gets only an
	// error number, mostly EIO. The path is empty for a fault that concerns no single entry.
	//
	// Damage matches [github.com/harc-format/harc/archive.ErrDamaged]. An entry that the system cannot show, such as one
	// with too long a name, matches [errors.ErrUnsupported]. Other errors are those of the source. Calls do not overlap.
	Problem func(path string, err error)
}

// Server answers the system's requests for one mount.
type Server struct {
	cancel context.CancelFunc
	done   chan struct{}
	err    error // from unmounting; set before done is closed
}

// Mount mounts the archive r, which has size bytes, on the directory dir, and returns once the mount can be used. It
// lasts until ctx is done, [Server.Unmount] is called, or the directory is unmounted from outside. Calls of r.ReadAt overlap.
//
// The mount is nosuid and nodev.
func Mount(ctx context.Context, r io.ReaderAt, size int64, dir string, options Options) (*Server, error) {
	ctx, cancel := context.WithCancel(ctx)
	wait, err := start(ctx, source.NewAt(ctx, r, size), dir, options)
	if err != nil {
		cancel()
		return nil, err
	}
	s := &Server{cancel: cancel, done: make(chan struct{})}
	go func() {
		defer close(s.done)
		s.err = wait(cancel)
	}()
	return s, nil
}

// Wait returns once the mount has ended. The error says why the directory could not be unmounted.
func (s *Server) Wait() error {
	<-s.done
	return s.err
}

// Unmount ends the mount, even if it is in use, and then returns as [Server.Wait] does. Programs that still have its
// files open get errors for what the system has not cached.
func (s *Server) Unmount() error {
	s.cancel()
	return s.Wait()
}
