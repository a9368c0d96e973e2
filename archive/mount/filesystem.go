//go:build linux || darwin || freebsd

package mount

import (
	"context"
	"errors"
	"fmt"
	"runtime"
	"sync/atomic"
	"syscall"

	"github.com/hanwen/go-fuse/v2/fuse"

	"github.com/harc-format/harc/archive/internal/frames"
	"github.com/harc-format/harc/archive/internal/index"
	"github.com/harc-format/harc/archive/internal/lru"
	"github.com/harc-format/harc/archive/internal/tree"
)

const (
	// forever is the number of seconds for which the kernel may keep an answer. An archive does not change.
	forever = 1 << 30

	blockSize = 4096
	// The longest name that FUSE carries, and the longest target of a symbolic link that the kernel takes.
	maxNameSize   = 1024
	maxTargetSize = 4095
	// usualNameLimit is what programs are told to expect of names. Some size their buffers by it.
	usualNameLimit = 255
)

// fileSystem answers the kernel's requests. Those that would write never arrive, since the mount is read-only.
type fileSystem struct {
	fuse.RawFileSystem // answers ENOSYS to all else
	index              *index.Numbered
	tree               *tree.Tree
	problems           *problems
	frames             *frames.Frames
	contents           *lru.Cache[int64, *frames.Content] // of the large files that were read last, by their ids
	hardLinks          *index.HardLinks
	user               mountingUser

	kernelFlags uint64        // what the kernel offers; set before the first request
	prober      atomic.Uint32 // the thread that waits for the mount to answer, or 0
	unmounted   chan struct{} // closed once the kernel has ended the connection
}

func newFileSystem(ctx context.Context, x *index.Index, options Options) *fileSystem {
	numbered, problems := index.Number(x), newProblems(ctx, options.Problem)
	return &fileSystem{
		RawFileSystem: fuse.NewDefaultRawFileSystem(),
		index:         numbered,
		tree:          tree.New(numbered, problems.reportGeneral),
		problems:      problems,
		frames: frames.NewFrames(x, frames.Options{
			Jobs: options.Jobs, CacheSize: options.CacheSize,
			Unpinned: true, DecodeAhead: true, Salvaged: problems.reportGeneral,
		}),
		contents:  lru.New[int64, *frames.Content](contentsCacheSize),
		hardLinks: index.NewHardLinks(numbered, problems.reportGeneral),
		user:      newMountingUser(),
		unmounted: make(chan struct{}),
	}
}

func (f *fileSystem) Init(server *fuse.Server) { f.kernelFlags = server.KernelSettings().Flags64() }

func (f *fileSystem) OnUnmount() { close(f.unmounted) }

// panicked answers a request whose handler has a bug. The other requests go on.
func (f *fileSystem) panicked(cause any) fuse.Status {
	stack := make([]byte, 4<<10)
	return f.problems.fail("", fmt.Errorf("internal error: %v: %s", cause, stack[:runtime.Stack(stack, false)]))
}

// nodeOf returns the node that a request is about.
func (f *fileSystem) nodeOf(request *fuse.InHeader) (tree.Node, fuse.Status) {
	n, err := f.tree.Node(tree.ID(request.NodeId))
	if err != nil {
		return n, f.problems.fail("", err)
	}
	return n, fuse.OK
}

func (f *fileSystem) Lookup(_ <-chan struct{}, request *fuse.InHeader, name string, out *fuse.EntryOut) fuse.Status {
	dir, status := f.nodeOf(request)
	if !status.Ok() {
		return status
	}
	path := tree.Join(dir.Path, name)
	switch name { // Linux resolves these itself, and FreeBSD asks
	case ".":
		path = dir.Path
	case "..":
		path, _ = tree.Split(dir.Path)
	}
	n, err := f.tree.Lookup(path)
	if err == nil {
		err = f.fillEntry(n, out)
	}
	if err != nil {
		return f.problems.fail(path, err)
	}
	return fuse.OK
}

// fillEntry describes a node that a name leads to. If its id is zero, the kernel remembers that the name leads nowhere.
func (f *fileSystem) fillEntry(n tree.Node, out *fuse.EntryOut) error {
	if n.ID != 0 && f.isCheap(n) {
		if err := f.describe(n, &out.Attr); err != nil {
			return err
		}
		out.AttrValid = forever
	} else if n.ID != 0 {
		f.describeCheaply(n, &out.Attr) // this expires at once, so the kernel asks again before it shows it to a program
	}
	out.NodeId, out.EntryValid = uint64(n.ID), forever
	return nil
}

func (f *fileSystem) GetAttr(_ <-chan struct{}, in *fuse.GetAttrIn, out *fuse.AttrOut) fuse.Status {
	n, status := f.nodeOf(&in.InHeader)
	if !status.Ok() {
		return status
	}
	if in.Pid != 0 && in.Pid == f.prober.Load() {
		f.describeCheaply(n, &out.Attr)
		return fuse.OK
	}
	if err := f.describe(n, &out.Attr); err != nil {
		return f.problems.fail(n.Path, err)
	}
	out.AttrValid = forever
	return fuse.OK
}

func (f *fileSystem) Readlink(_ <-chan struct{}, request *fuse.InHeader) ([]byte, fuse.Status) {
	n, status := f.nodeOf(request)
	switch {
	case !status.Ok():
		return nil, status
	case n.Entry == nil:
		return nil, fuse.EINVAL
	case len(n.Entry.Target) > maxTargetSize:
		f.problems.report(n.Path, unsupported("its target is too long for this system"))
		return nil, fuse.Status(syscall.ENAMETOOLONG)
	}
	return []byte(n.Entry.Target), fuse.OK
}

// unsupported says why the system cannot show an entry.
type unsupported string

func (u unsupported) Error() string        { return string(u) }
func (u unsupported) Is(target error) bool { return target == errors.ErrUnsupported }

// Open answers ENOSYS if the kernel can read files without opening them. That saves two of the three requests for a small file.
func (f *fileSystem) Open(_ <-chan struct{}, _ *fuse.OpenIn, out *fuse.OpenOut) fuse.Status {
	if f.kernelFlags&fuse.CAP_NO_OPEN_SUPPORT != 0 {
		return fuse.ENOSYS
	}
	out.OpenFlags = fuse.FOPEN_KEEP_CACHE
	return fuse.OK
}

// OpenDir answers as Open does. The kernel then caches listings too.
func (f *fileSystem) OpenDir(_ <-chan struct{}, _ *fuse.OpenIn, _ *fuse.OpenOut) fuse.Status {
	if f.kernelFlags&capNoOpendir != 0 {
		return fuse.ENOSYS
	}
	return fuse.OK
}

// Flush answers ENOSYS, after which the kernel no longer reports each close.
func (f *fileSystem) Flush(<-chan struct{}, *fuse.FlushIn) fuse.Status { return fuse.ENOSYS }

func (f *fileSystem) StatFs(_ <-chan struct{}, _ *fuse.InHeader, out *fuse.StatfsOut) fuse.Status {
	totals := f.index.Trailer
	*out = fuse.StatfsOut{
		Blocks: blocksFor(totals.Size), Files: uint64(totals.Entries),
		Bsize: blockSize, Frsize: blockSize, NameLen: usualNameLimit,
	}
	return fuse.OK
}

// blocksFor returns the number of blocks that hold so many bytes.
func blocksFor(size int64) uint64 { return (uint64(size) + blockSize - 1) / blockSize }
