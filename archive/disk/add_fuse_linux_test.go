package disk_test

import (
	"context"
	"fmt"
	"syscall"
	"testing"

	"github.com/hanwen/go-fuse/v2/fs"
	"github.com/hanwen/go-fuse/v2/fuse"

	"github.com/harc-format/harc/archive/disk"
	"github.com/harc-format/harc/archive/internal/testenv"
)

// oneWayDirectory cannot be rewound once it is open. It lists "first", many numbers, and "last".
type oneWayDirectory struct{ fs.Inode }

func (*oneWayDirectory) OpendirHandle(context.Context, uint32) (fs.FileHandle, uint32, syscall.Errno) {
	names := []fuse.DirEntry{{Name: "first", Mode: fuse.S_IFDIR}}
	for i := range 10_000 {
		names = append(names, fuse.DirEntry{Name: fmt.Sprint(i), Mode: fuse.S_IFREG})
	}
	return fs.NewListDirStream(append(names, fuse.DirEntry{Name: "last", Mode: fuse.S_IFDIR})), fuse.FOPEN_NONSEEKABLE, 0
}

// The directory has too many names to be listed ahead of its turn, so the walk must start on it again.
func TestLargeDirectoryThatCannotBeRewound(t *testing.T) {
	dir, root := t.TempDir(), new(fs.Inode)
	server, err := fs.Mount(dir, root, &fs.Options{MountOptions: fuse.MountOptions{DirectMount: true, DisableReadDirPlus: true}})
	testenv.Need(t, err)
	defer func() { check(t, server.Unmount()) }()
	mkdir := func(parent *fs.Inode, name string, node fs.InodeEmbedder) *fs.Inode {
		parent.AddChild(name, parent.NewPersistentInode(t.Context(), node, fs.StableAttr{Mode: fuse.S_IFDIR}), false)
		return node.EmbeddedInode()
	}
	large := mkdir(root, "d", new(oneWayDirectory))
	mkdir(large, "first", new(fs.Inode))
	mkdir(large, "last", new(fs.Inode))

	data, found := add(t, disk.AddOptions{Dir: dir, Exclude: []string{"[0-9]*"}, NoXattrs: true}, ".")
	found.expect(t)
	expectStrings(t, "entries", entryNames(t, data), "d", "d/first", "d/last")
}
