//go:build linux || darwin || freebsd

package mount

import (
	"strings"
	"time"

	"github.com/hanwen/go-fuse/v2/fuse"
)

// interruptGrace is how long a request may still take after its program has got a signal. Most signals end nothing, and
// few programs expect EINTR from a file.
const interruptGrace = time.Second

// interruptible gives up a request that waits for the source once its program has got a signal. The kernel lets no program
// go before its request is answered, not even one that is killed.
//
// The work goes on in the background, since others may be waiting for the same frame or page. So it must not touch the
// request's memory, which the server uses again.
type interruptible struct{ *fileSystem }

// await returns the results of work, or EINTR. The work gets a copy of the request.
func await[In, Out any](f interruptible, signal <-chan struct{}, in *In, work func(*In, *Out) fuse.Status, out *Out) fuse.Status {
	request, result, done := *in, new(Out), make(chan fuse.Status, 1)
	go func() {
		defer func() {
			if cause := recover(); cause != nil {
				done <- f.panicked(cause)
			}
		}()
		done <- work(&request, result)
	}()
	for giveUp := (<-chan time.Time)(nil); ; {
		select {
		case status := <-done:
			*out = *result
			return status
		case <-signal:
			signal, giveUp = nil, time.After(interruptGrace)
		case <-giveUp:
			return fuse.EINTR
		}
	}
}

func (f interruptible) Lookup(signal <-chan struct{}, in *fuse.InHeader, name string, out *fuse.EntryOut) fuse.Status {
	name = strings.Clone(name)
	return await(f, signal, in, func(in *fuse.InHeader, out *fuse.EntryOut) fuse.Status {
		return f.fileSystem.Lookup(nil, in, name, out)
	}, out)
}

func (f interruptible) GetAttr(signal <-chan struct{}, in *fuse.GetAttrIn, out *fuse.AttrOut) fuse.Status {
	return await(f, signal, in, func(in *fuse.GetAttrIn, out *fuse.AttrOut) fuse.Status { return f.fileSystem.GetAttr(nil, in, out) }, out)
}

func (f interruptible) Lseek(signal <-chan struct{}, in *fuse.LseekIn, out *fuse.LseekOut) fuse.Status {
	return await(f, signal, in, func(in *fuse.LseekIn, out *fuse.LseekOut) fuse.Status { return f.fileSystem.Lseek(nil, in, out) }, out)
}

func (f interruptible) Readlink(signal <-chan struct{}, in *fuse.InHeader) (target []byte, status fuse.Status) {
	status = await(f, signal, in, func(in *fuse.InHeader, out *[]byte) (status fuse.Status) {
		*out, status = f.fileSystem.Readlink(nil, in)
		return status
	}, &target)
	return target, status
}

func (f interruptible) Read(signal <-chan struct{}, in *fuse.ReadIn, _ []byte) (data fuse.ReadResult, status fuse.Status) {
	status = await(f, signal, in, func(in *fuse.ReadIn, out *fuse.ReadResult) (status fuse.Status) {
		*out, status = f.fileSystem.Read(nil, in, make([]byte, in.Size))
		return status
	}, &data)
	return data, status
}

func (f interruptible) ReadDir(signal <-chan struct{}, in *fuse.ReadIn, out *fuse.DirEntryList) fuse.Status {
	return f.list(signal, in, out, f.fileSystem.ReadDir)
}

func (f interruptible) ReadDirPlus(signal <-chan struct{}, in *fuse.ReadIn, out *fuse.DirEntryList) fuse.Status {
	return f.list(signal, in, out, f.fileSystem.ReadDirPlus)
}

func (f interruptible) list(signal <-chan struct{}, in *fuse.ReadIn, out *fuse.DirEntryList,
	fill func(<-chan struct{}, *fuse.ReadIn, *fuse.DirEntryList) fuse.Status,
) fuse.Status {
	return await(f, signal, in, func(in *fuse.ReadIn, out *fuse.DirEntryList) fuse.Status {
		*out = *fuse.NewDirEntryList(make([]byte, in.Size), in.Offset)
		return fill(nil, in, out)
	}, out)
}

func (f interruptible) GetXAttr(signal <-chan struct{}, in *fuse.InHeader, name string, dest []byte) (uint32, fuse.Status) {
	name = strings.Clone(name)
	return f.xattrs(signal, in, dest, func(_ <-chan struct{}, in *fuse.InHeader, dest []byte) (uint32, fuse.Status) {
		return f.fileSystem.GetXAttr(nil, in, name, dest)
	})
}

func (f interruptible) ListXAttr(signal <-chan struct{}, in *fuse.InHeader, dest []byte) (uint32, fuse.Status) {
	return f.xattrs(signal, in, dest, f.fileSystem.ListXAttr)
}

func (f interruptible) xattrs(signal <-chan struct{}, in *fuse.InHeader, dest []byte,
	get func(<-chan struct{}, *fuse.InHeader, []byte) (uint32, fuse.Status),
) (size uint32, status fuse.Status) {
	room := make([]byte, len(dest))
	status = await(f, signal, in, func(in *fuse.InHeader, size *uint32) (status fuse.Status) {
		*size, status = get(nil, in, room)
		return status
	}, &size)
	if status.Ok() {
		copy(dest, room)
	}
	return size, status
}
