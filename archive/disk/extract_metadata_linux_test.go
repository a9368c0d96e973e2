package disk_test

import (
	"bytes"
	"fmt"
	"os"
	"runtime"
	"strings"
	"testing"

	"golang.org/x/sys/unix"

	"github.com/harc-format/harc/archive"
	"github.com/harc-format/harc/archive/disk"
	"github.com/harc-format/harc/archive/internal/testenv"
)

// packHeaders makes an archive of entries without content.
func packHeaders(t *testing.T, entries ...archive.Header) []byte {
	t.Helper()
	return write(t, archive.WriterOptions{}, func(w *archive.Writer) {
		for _, h := range entries {
			h.ModTime = someTime
			check(t, w.WriteHeader(&h))
		}
	})
}

func expectMetadata(t *testing.T, dir string, prefixes tree) {
	t.Helper()
	got := metadata(t, dir)
	for name, prefix := range prefixes {
		if !strings.HasPrefix(got["/"+name], prefix) {
			t.Errorf("%s: got %s, want %s", name, got["/"+name], prefix)
		}
	}
}

func TestOwnSetIDBits(t *testing.T) {
	if !becomeOrdinaryUser(t) {
		return
	}
	uid, gid := uint32(os.Geteuid()), uint32(os.Getegid())
	data := packHeaders(t,
		archive.Header{Path: "dir", Type: archive.TypeDir, Mode: 0o2775, UID: uid, GID: gid},
		archive.Header{Path: "mine", Mode: 0o6755, UID: uid, GID: gid},
		archive.Header{Path: "named", Mode: 0o6755, UID: uid, GID: gid, User: "root"},
		archive.Header{Path: "other-group", Mode: 0o6755, UID: uid, GID: gid + 1},
		archive.Header{Path: "other-user", Mode: 0o6755, UID: uid + 1, GID: gid},
	)
	const plain = "-rwxr-xr-x"
	expectMetadata(t, extract(t, data, disk.ExtractOptions{}),
		tree{"dir": "dgrwxrwxr-x", "mine": "ugrwxr-xr-x", "named": plain, "other-group": plain, "other-user": plain})
	expectMetadata(t, extract(t, data, disk.ExtractOptions{NoSameOwner: true}), tree{"dir": "drwxrwxr-x", "mine": plain})
}

func TestNumericOwner(t *testing.T) {
	testenv.Need(t, os.Chown(t.TempDir(), 777, 888))
	data := packHeaders(t, archive.Header{Path: "f", Mode: 0o4755, UID: 777, User: "root", GID: 888, Group: "root"})
	expectMetadata(t, extract(t, data, disk.ExtractOptions{NumericOwner: true}), tree{"f": "urwxr-xr-x 777:888 "})
}

func TestNoSamePermissions(t *testing.T) {
	defer unix.Umask(unix.Umask(0o027))
	uid, gid := uint32(os.Geteuid()), uint32(os.Getegid())
	xattrs := map[string]string{"system.posix_acl_access": readOnlyACL, "security.capability": rawSocketCapability, "user.note": "x"}
	dir := extract(t, packHeaders(t,
		archive.Header{Path: "d", Type: archive.TypeDir, Mode: 0o3777, Xattrs: map[string]string{"system.posix_acl_default": readOnlyACL}},
		archive.Header{Path: "fifo", Type: archive.TypeFIFO, Mode: 0o666},
		archive.Header{Path: "program", Mode: 0o6777, UID: uid, GID: gid, Xattrs: xattrs},
		archive.Header{Path: "theirs", Mode: 0o4466, UID: 7},
	), disk.ExtractOptions{NoSamePermissions: true})
	expectMetadata(t, dir, tree{"d": "drwxr-x---", "fifo": "prw-r-----", "program": "-rwxr-x---", "theirs": "-r--r-----"})
	if got := fmt.Sprint(metadata(t, dir)); strings.Contains(got, "acl") || strings.Contains(got, "capability") || !strings.Contains(got, "user.note") {
		t.Errorf("got %s", got)
	}
}

func TestAttributesOfOtherSystems(t *testing.T) {
	dir := t.TempDir()
	extractInto(t, dir, pipe(packHeaders(t,
		archive.Header{Path: "a", Mode: 0o644, Xattrs: map[string]string{"com.apple.provenance": "1", "user.note": "x"}},
		archive.Header{Path: "b", Mode: 0o644, Xattrs: map[string]string{"com.apple.ResourceFork": noise(1 << 17)}},
		archive.Header{Path: "d", Type: archive.TypeDir, Mode: 0o755, Xattrs: map[string]string{"com.dropbox.attrs": "1", "bare": "2"}},
		archive.Header{Path: "link", Type: archive.TypeSymlink, Target: "a", Xattrs: map[string]string{"user.note": "x"}},
		archive.Header{Path: "z", Mode: 0o644, Xattrs: map[string]string{"com.apple.quarantine": "1", "user.long": noise(1 << 17)}},
	)), disk.ExtractOptions{}).expect(t, "notice a: extended attributes that this system", "incomplete z: cannot set the extended attribute user.long")
	if got := metadata(t, dir)["/a"]; !strings.Contains(got, "user.note") {
		t.Errorf("got %s", got)
	}
}

// A small archive can hold much that compresses well. None of it may stay in memory until the end.
func TestMemoryDoesNotPileUp(t *testing.T) {
	const count, size = 800, 60_000 // 46 MiB of each, where one frame and a spool may stay in memory
	long := strings.Repeat("n", size)
	for name, test := range map[string]func(i int) []archive.Header{
		"attributes": func(i int) []archive.Header {
			return []archive.Header{{Path: fmt.Sprint(i), Type: archive.TypeDir, Mode: 0o755, Xattrs: map[string]string{"user.a": fmt.Sprint(i, long)}}}
		},
		"ACLs": func(i int) []archive.Header {
			xattrs := map[string]string{"system.posix_acl_default": fmt.Sprint(i, long)}
			return []archive.Header{{Path: fmt.Sprint(i), Type: archive.TypeDir, Mode: 0o755, Xattrs: xattrs}}
		},
		"targets of links": func(i int) []archive.Header {
			target := fmt.Sprint("skipped/", i, long)
			return []archive.Header{{Path: target}, {Path: fmt.Sprint(i), Type: archive.TypeHardLink, Target: target}}
		},
	} {
		data := write(t, archive.WriterOptions{Independent: true}, func(w *archive.Writer) {
			for i := range count {
				for _, h := range test(i) {
					check(t, w.WriteHeader(&h))
				}
			}
			check(t, w.WriteHeader(&archive.Header{Path: "last"}))
		})
		before, after := liveHeap(), int64(0)
		opts := disk.ExtractOptions{Selection: selection(t, nil, "skipped"), Reader: archive.ReaderOptions{Jobs: 1}}
		opts.Entry = func(h *archive.Header) {
			if h.Path == "last" {
				after = liveHeap()
			}
		}
		extractInto(t, t.TempDir(), bytes.NewReader(data), opts)
		if after == 0 || after-before > count*size*2/3 {
			t.Errorf("%s: the heap went from %d to %d bytes", name, before, after)
		}
	}
}

func liveHeap() int64 {
	var stats runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&stats)
	return int64(stats.HeapAlloc)
}
