//go:build linux || darwin || freebsd

package mount

import (
	"cmp"
	"context"
	"io"
	"io/fs"
	"log"
	"os"
	"path/filepath"
	"runtime"
	"syscall"
	"time"

	"github.com/hanwen/go-fuse/v2/fuse"

	"github.com/harc-format/harc/archive/internal/index"
	"github.com/harc-format/harc/archive/source"
)

const (
	// typeName follows "fuse." in the system's table of mounts.
	typeName = "harc"
	// maxRequestSize is the most that the kernel asks for when it fills its cache. Each waiting thread has a buffer this large.
	maxRequestSize = 256 << 10
	// maxBackground is how many reads the kernel may have under way ahead of the programs.
	maxBackground = 64
	// drainTime is how long the requests that are under way at an unmount get to finish. If the mount was busy and could
	// only be detached, the kernel goes on sending more, which fail.
	drainTime = 200 * time.Millisecond
)

// start mounts an archive. The function that it returns waits for the mount to end, or ends it once ctx is done.
// After an unmount from outside, it calls its argument to cancel ctx, which stops the reads of src.
func start(ctx context.Context, src *source.Source, dir string, options Options) (func(context.CancelFunc) error, error) {
	point, err := mountPoint(dir)
	if err != nil {
		return nil, err
	}
	x, err := index.Open(src)
	if err != nil {
		return nil, err
	}
	files := newFileSystem(ctx, x, options)
	var handler fuse.RawFileSystem = interruptible{files}
	if options.Local {
		handler = files
	}
	server, err := attach(handler, point, fuseOptions(files, options))
	if err != nil {
		return nil, &fs.PathError{Op: "mount", Path: dir, Err: err}
	}
	served := make(chan struct{})
	go func() {
		defer close(served)
		server.Serve()
		files.frames.Wait()
	}()
	detach := detacher(point)
	if err := probe(server, files); err != nil {
		_ = detach() // the first failure is the one to tell
		return nil, &fs.PathError{Op: "mount", Path: dir, Err: err}
	}
	return func(cancel context.CancelFunc) error {
		defer files.problems.close()
		select {
		case <-files.unmounted:
			cancel()
		case <-ctx.Done():
			if err := detach(); err != nil {
				return &fs.PathError{Op: "unmount", Path: dir, Err: err}
			}
		}
		select {
		case <-served:
		case <-time.After(drainTime):
		}
		return nil
	}, nil
}

// mountPoint returns the absolute path of a directory, without symbolic links.
func mountPoint(dir string) (string, error) {
	info, err := os.Stat(dir)
	if err != nil {
		return "", err
	}
	if !info.IsDir() {
		return "", &fs.PathError{Op: "mount", Path: dir, Err: syscall.ENOTDIR}
	}
	if !filepath.IsAbs(dir) {
		current, err := os.Getwd()
		if err != nil {
			return "", err
		}
		dir = current + "/" + dir // filepath.Abs would take ".." before the links that precede it
	}
	return filepath.EvalSymlinks(dir)
}

func fuseOptions(files *fileSystem, options Options) fuse.MountOptions {
	return fuse.MountOptions{
		FsName:     cmp.Or(options.Name, "harc"),
		Name:       typeName,
		AllowOther: options.AllowOther,
		// With default_permissions the kernel checks the modes, as it would in the extracted tree.
		Options:                  append([]string{"ro", "nosuid", "default_permissions"}, systemOptions()...),
		MaxWrite:                 maxRequestSize,
		MaxBackground:            maxBackground,
		EnableSymlinkCaching:     true,
		ExplicitDataCacheControl: true,
		DisableSplice:            true,
		PanicHandler:             files.panicked,
		Logger:                   log.New(io.Discard, "", 0), // it tells of replies to programs that have gone, and the like
	}
}

// probe waits until the mount answers. For that go-fuse opens a file in it, which makes the kernel ask for the root's
// attributes. The file system tells this thread from others, so as not to count the root's links for it.
func probe(server *fuse.Server, files *fileSystem) error {
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	files.prober.Store(callerID())
	defer files.prober.Store(0)
	return server.WaitMount()
}
