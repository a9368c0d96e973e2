//go:build linux || darwin || freebsd

package mount

import (
	"runtime"
	"strings"

	"github.com/hanwen/go-fuse/v2/fuse"

	"github.com/harc-format/harc/format"
)

// xattrsOf returns the extended attributes of the node that a request is about. They are in the table of its frame.
func (f *fileSystem) xattrsOf(request *fuse.InHeader) ([]format.Xattr, format.Type, fuse.Status) {
	n, status := f.nodeOf(request)
	if !status.Ok() || n.Entry == nil {
		return nil, format.TypeDir, status
	}
	xattrs, err := f.frames.Xattrs(n.Entry)
	if err != nil {
		status = f.problems.fail(n.Path, err)
	}
	return xattrs, n.Entry.Type, status
}

// showsXattr reports whether an extraction would give a file of this type an extended attribute. Linux has four
// namespaces, of which two are for root to set.
func (u *mountingUser) showsXattr(name string, t format.Type) bool {
	if runtime.GOOS != "linux" {
		return true
	}
	switch namespace, _, hasNamespace := strings.Cut(name, "."); namespace {
	case "user":
		return hasNamespace && (t == format.TypeFile || t == format.TypeDir)
	case "system":
		return hasNamespace
	case "security", "trusted":
		return hasNamespace && u.Uid == 0
	}
	return false
}

func (f *fileSystem) GetXAttr(_ <-chan struct{}, request *fuse.InHeader, name string, dest []byte) (uint32, fuse.Status) {
	xattrs, t, status := f.xattrsOf(request)
	if !status.Ok() {
		return 0, status
	}
	for _, x := range xattrs {
		if x.Name == name && f.user.showsXattr(name, t) {
			return answer(dest, x.Value)
		}
	}
	return 0, fuse.ENOATTR
}

func (f *fileSystem) ListXAttr(_ <-chan struct{}, request *fuse.InHeader, dest []byte) (uint32, fuse.Status) {
	xattrs, t, status := f.xattrsOf(request)
	if !status.Ok() {
		return 0, status
	}
	var names strings.Builder
	for _, x := range xattrs {
		if f.user.showsXattr(x.Name, t) {
			names.WriteString(x.Name + "\x00")
		}
	}
	return answer(dest, names.String())
}

// answer copies a value to dest if it fits, and returns its size either way.
func answer(dest []byte, value string) (uint32, fuse.Status) {
	if len(value) > len(dest) {
		return uint32(len(value)), fuse.ERANGE
	}
	return uint32(copy(dest, value)), fuse.OK
}
