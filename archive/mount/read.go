//go:build linux || darwin || freebsd

package mount

import (
	"slices"
	"strings"
	"syscall"

	"github.com/hanwen/go-fuse/v2/fuse"
	"golang.org/x/sys/unix"

	"github.com/harc-format/harc/archive/internal/frames"
	"github.com/harc-format/harc/archive/internal/index"
	"github.com/harc-format/harc/archive/internal/tree"
	"github.com/harc-format/harc/format"
)

// contentsCacheSize is the memory for the state of files that are being read, some 2,000 of them. The kernel does not report
// when a file is closed.
const contentsCacheSize = 2 << 20

// fileOf returns the regular file that a request is about.
func (f *fileSystem) fileOf(request *fuse.InHeader) (tree.Node, fuse.Status) {
	n, status := f.nodeOf(request)
	if status.Ok() && n.Type() != format.TypeFile {
		status = fuse.EINVAL
	}
	return n, status
}

// contentOf returns the content of a file that takes several reads. It carries the file's checksum from one to the next.
func (f *fileSystem) contentOf(n tree.Node) *frames.Content {
	content, _ := f.contents.Get(int64(n.ID), func() (*frames.Content, int, error) { // it never fails
		const overhead = 640
		entry := []format.Item{*n.Entry} // the original would keep its whole page in memory
		entry[0].Path, entry[0].SeekPoints = strings.Clone(n.Path), slices.Clone(n.Entry.SeekPoints)
		return f.frames.Open(&entry[0]), overhead + index.Footprint(entry), nil
	})
	return content
}

// Read gives all of a range or fails, because the kernel takes a short answer for the end of the file.
func (f *fileSystem) Read(_ <-chan struct{}, in *fuse.ReadIn, buf []byte) (fuse.ReadResult, fuse.Status) {
	n, status := f.fileOf(&in.InHeader)
	if !status.Ok() {
		return nil, status
	}
	size := uint64(n.Entry.Size)
	if in.Offset >= size {
		return fuse.ReadResultData(nil), fuse.OK
	}
	buf = buf[:min(uint64(len(buf)), size-in.Offset)]
	var content *frames.Content
	if uint64(len(buf)) == size {
		content = f.frames.Open(n.Entry)
	} else {
		content = f.contentOf(n)
	}
	data, err := content.Peek(buf, int64(in.Offset))
	if err != nil {
		return nil, f.problems.fail(n.Path, err)
	}
	return fuse.ReadResultData(data), fuse.OK
}

// Lseek finds the next data or the next hole. The end of a file counts as a hole.
func (f *fileSystem) Lseek(_ <-chan struct{}, in *fuse.LseekIn, out *fuse.LseekOut) fuse.Status {
	n, status := f.fileOf(&in.InHeader)
	switch {
	case !status.Ok():
		return status
	case in.Whence != unix.SEEK_DATA && in.Whence != unix.SEEK_HOLE:
		return fuse.EINVAL
	case in.Offset >= uint64(n.Entry.Size):
		return fuse.Status(syscall.ENXIO)
	}
	position := int64(in.Offset)
	for extent, err := range f.frames.Open(n.Entry).Extents(position) {
		if err != nil {
			return f.problems.fail(n.Path, err)
		}
		if in.Whence == unix.SEEK_DATA {
			out.Offset = uint64(max(position, extent.Start))
			return fuse.OK
		}
		if extent.Start > position {
			break
		}
		position = extent.End
	}
	if in.Whence == unix.SEEK_DATA {
		return fuse.Status(syscall.ENXIO)
	}
	out.Offset = uint64(position)
	return fuse.OK
}
