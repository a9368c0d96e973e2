package mount_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/harc-format/harc/archive"
	"github.com/harc-format/harc/archive/disk"
	"github.com/harc-format/harc/archive/internal/records"
	"github.com/harc-format/harc/archive/internal/testenv"
	"github.com/harc-format/harc/archive/mount"
	"github.com/harc-format/harc/archive/source"
	"github.com/harc-format/harc/format"
)

// variety returns entries of all kinds, over several frames and several pages of the index.
func variety() []entry {
	const acl = "\x02\x00\x00\x00" + "\x01\x00\x07\x00\xff\xff\xff\xff" + "\x02\x00\x04\x00\x07\x00\x00\x00" +
		"\x04\x00\x05\x00\xff\xff\xff\xff" + "\x10\x00\x05\x00\xff\xff\xff\xff" + "\x20\x00\x00\x00\xff\xff\xff\xff"
	xattrs := func(e *entry) {
		e.Xattrs = map[string]string{"user.a": "\x00\xff", "user.empty": "", "trusted.t": "1", "com.apple.x": "2"}
	}
	large := noise(1, 5<<20)
	entries := []entry{
		special(archive.TypeDir, "d", "").with(xattrs),
		file("d/xattrs", nil).with(xattrs),
		file("d/acl", nil).with(func(e *entry) { e.Xattrs = map[string]string{"system.posix_acl_access": acl} }),
		special(archive.TypeDir, "d/empty", ""),
		file("d.txt", []byte("sorts after d/ in path order, and before it by bytes")),
		file("d/implied/twice/file", []byte("x")),
		file("d/\xff\xfe \n", []byte("not UTF-8")),
		file("d/old", []byte("old")).with(func(e *entry) { e.ModTime = time.Unix(-1_000_000, 5) }),
		file("d/setuid", []byte("#!/bin/sh")).with(func(e *entry) { e.Mode = 0o6755 }),
		file("d/foreign", nil).with(func(e *entry) { e.UID, e.GID, e.Mode = 4321, 4322, 0o4755 }),
		file("d/by name", nil).with(func(e *entry) { e.UID, e.User = 4321, "root" }),
		special(archive.TypeSymlink, "d/symlink", "../nowhere").with(xattrs),
		special(archive.TypeFIFO, "d/fifo", ""),
		file("z/large", large),
		file("z/repeat", append(noise(2, 1000), large[:3<<20]...)),
		file("z/sparse", nil).with(func(e *entry) {
			e.parts = []part{{hole: 1 << 20}, {data: noise(3, 4<<20)}, {hole: 8192}, {data: noise(4, 4096)}, {hole: 1<<20 + 5}}
		}),
		file("z/hole", nil).with(func(e *entry) { e.parts = []part{{hole: 1 << 20}} }),
		special(archive.TypeHardLink, "a/before its target", "z/large"),
		special(archive.TypeHardLink, "z/link", "z/large"),
		special(archive.TypeHardLink, "z/symlink", "d/symlink"),
	}
	if os.Geteuid() == 0 {
		entries = append(entries,
			special(archive.TypeCharDevice, "d/char", "").with(func(e *entry) { e.DevMajor, e.DevMinor = 4095, 1<<20-1 }),
			special(archive.TypeBlockDevice, "d/block", "").with(func(e *entry) { e.DevMajor, e.DevMinor = 259, 300 }))
	}
	for i := range 2200 {
		path := fmt.Sprintf("many/%04d", i)
		if i%500 == 0 {
			path += "/inner"
		}
		entries = append(entries, file(path, []byte(path)))
	}
	return entries
}

func TestTheMountEqualsTheExtractedTree(t *testing.T) {
	entries := variety()
	plain := pack(t, archive.WriterOptions{Level: 1}, entries...)
	extracted := t.TempDir() + "/tree"
	check(t, disk.Extract(t.Context(), bytes.NewReader(plain), extracted, disk.ExtractOptions{}))
	want := describe(t, extracted)
	if len(want) < len(entries) || want["z/link"].Links != 3 || want["many"].Links != 7 || want["d/xattrs"].Xattrs == "" {
		testenv.Need(t, errors.New("the temporary directory lacks link counts or extended attributes"))
	}
	for name, c := range map[string]struct {
		data      []byte
		cacheSize int64
	}{
		"plain":                  {plain, 0},
		"dedup, parity and tiny": {pack(t, archive.WriterOptions{Level: 1, Dedup: true, Parity: 5}, entries...), 4 << 20},
	} {
		t.Run(name, func(t *testing.T) {
			m := mountBytes(t, c.data, c.cacheSize)
			got := describe(t, m.dir)
			if len(got) != len(want) {
				t.Errorf("%d paths, want %d", len(got), len(want))
			}
			for path, wanted := range want {
				seen := got[path]
				if wanted.Time.After(stored) && seen.Time.After(stored) { // the directory has no entry
					seen.Time = wanted.Time
				}
				if seen != wanted || seen.Failure != "" {
					t.Errorf("%q:\n got %+v\nwant %+v", path, seen, wanted)
				}
			}
			wantPaths(t, "problems", m.named(t, nil))
		})
	}
}

// wide returns an archive with so many directories of 999 files, and a hard link from its end to its start.
func wide(t *testing.T, directories int) []byte {
	var entries []entry
	for i := range directories * 1000 {
		if dir := fmt.Sprintf("top/%03d", i/1000); i%1000 == 0 {
			entries = append(entries, special(archive.TypeDir, dir, ""))
		} else {
			entries = append(entries, file(fmt.Sprintf("%s/%03d", dir, i%1000), fmt.Append(nil, i)))
		}
	}
	return pack(t, archive.WriterOptions{Level: 1}, append(entries, special(archive.TypeHardLink, "zlink", "top/000/001"))...)
}

func pagesOf(t *testing.T, data []byte) (pages []format.Record) {
	check(t, records.Walk(source.New(t.Context(), bytes.NewReader(data)), func(r *records.Record) error {
		if r.Kind == format.KindPage {
			pages = append(pages, r.Record)
		}
		return nil
	}))
	return pages
}

func TestLinksAreCountedLateButExactly(t *testing.T) {
	data := wide(t, 40)
	m := mountBytes(t, data, 0)
	if page := pagesOf(t, data)[0].Size(); m.bytesRead() > page {
		t.Errorf("mounting read %d bytes; one page of the index has %d", m.bytesRead(), page)
	}
	// The listing comes first, so that the kernel has seen the file before its links are counted.
	got := shell(t, `cd "$1"; ls top/000 | wc -l; stat -c %h top/000/001 top/000/002 zlink top top/039 .`, m.dir)
	wantPaths(t, "names, then link counts", strings.Fields(got), "999", "2", "1", "2", "42", "2", "3")
}

func TestDamageCostsOnlyTheFilesThatItHits(t *testing.T) {
	hit, long := noise(1, 5000), noise(2, 12<<20)
	data := pack(t, archive.WriterOptions{Level: 1},
		file("before", noise(3, 5000)), file("hit", hit), file("neighbour", noise(4, 5<<20)), file("long", long), file("after", noise(5, 5000)))
	want := describe(t, mountBytes(t, bytes.Clone(data), 0).dir)
	data[bytes.Index(data, hit[100:132])] ^= 1
	data[bytes.Index(data, long[6<<20+100:][:32])] ^= 1

	m := mountBytes(t, data, 0)
	for range 2 {
		got := describe(t, m.dir)
		wantPaths(t, "unreadable", got.failures(t), "hit", "long")
		for _, path := range []string{"before", "neighbour", "after"} {
			if got[path] != want[path] {
				t.Errorf("%s: %+v, want %+v", path, got[path], want[path])
			}
		}
	}
	wantPaths(t, "named", m.named(t, archive.ErrDamaged), "", "hit", "long")
	if end := shell(t, `tail -c 1000 "$1/long" | wc -c`, m.dir); end != "1000" {
		t.Errorf("%s bytes from the end of a file whose middle is damaged", end)
	}
}

func TestDamagedPageLeavesTheOthersInReach(t *testing.T) {
	data := wide(t, 3)
	data[pagesOf(t, data)[0].End()-10] ^= 1 // the page ends inside top/001
	m := mountBytes(t, data, 0)
	got := describe(t, m.dir)
	wantPaths(t, "unreadable", got.failures(t), ".", "top", "top/001")
	if got["top/001/024"].Size != 4 || got["top/002/999"].Size != 4 || got["top/002"].Links != 2 {
		t.Errorf("entries of whole pages are missing among %d paths", len(got))
	}
	shell(t, `cd "$1"; for lost in top/000 zlink; do LC_ALL=C stat $lost 2>&1 | grep Input/output; done`, m.dir)
	wantPaths(t, "named", m.named(t, archive.ErrDamaged), "", "top/000", "zlink")
}

func TestFailingSourceIsNoDamageAndCanRecover(t *testing.T) {
	m := mountBytes(t, pack(t, archive.WriterOptions{}, file("a", noise(1, 300_000))), 0)
	shell(t, `ls -d "$1/a"`, m.dir)
	outage := errors.New("the network is down")
	m.failWith(outage)
	wantPaths(t, "unreadable", describe(t, m.dir).failures(t), "a")
	m.failWith(nil)
	wantPaths(t, "unreadable afterwards", describe(t, m.dir).failures(t))
	wantPaths(t, "named", m.named(t, outage), "a")
}

func TestEntriesBeyondTheSystemsLimitsAreNamed(t *testing.T) {
	long := strings.Repeat("n", 2000)
	m := mountBytes(t, pack(t, archive.WriterOptions{}, file(long, nil), file("plain", nil),
		special(archive.TypeSymlink, "link", strings.Repeat("t", 5000)),
		special(archive.TypeCharDevice, "device", "").with(func(e *entry) { e.DevMajor = 1 << 12 })), 0)
	got := describe(t, m.dir)
	if len(got) != 4 || got["."].Failure != "" || got["link"].Failure != "ENAMETOOLONG" || got["device"].Device != 0 {
		t.Errorf("%+v", got)
	}
	wantPaths(t, "named", m.named(t, errors.ErrUnsupported), "device", "link", long)
}

func TestEmptyArchive(t *testing.T) {
	if got := describe(t, mountBytes(t, pack(t, archive.WriterOptions{}), 0).dir); len(got) != 1 || got["."].Links != 2 || got["."].Failure != "" {
		t.Errorf("%+v", got)
	}
}

// tableLine returns the line of the system's table for a mount, or nothing.
func tableLine(t *testing.T, dir string) string {
	table, err := os.ReadFile("/proc/self/mounts")
	check(t, err)
	for line := range strings.Lines(string(table)) {
		if strings.Contains(line, " "+dir+" ") {
			return line
		}
	}
	return ""
}

func TestUnmountWhileInUse(t *testing.T) {
	m := mountBytes(t, pack(t, archive.WriterOptions{}, file("a", []byte("a"))), 0)
	if line := tableLine(t, m.dir); !strings.Contains(line, " fuse.harc ro,nosuid,nodev,") {
		t.Errorf("mounted as %q", line)
	}
	user := exec.Command("sh", "-c", `cd "$0" && echo && read line`, m.dir)
	input, err := user.StdinPipe()
	check(t, err)
	output, err := user.StdoutPipe()
	check(t, errors.Join(err, user.Start()))
	_, err = output.Read(make([]byte, 1))
	check(t, errors.Join(err, m.Unmount()))
	if line := tableLine(t, m.dir); line != "" {
		t.Errorf("still mounted: %s", line)
	}
	_, err = input.Write([]byte("\n"))
	check(t, errors.Join(err, user.Wait()))
}

func TestUnmountFromOutside(t *testing.T) {
	m := mountBytes(t, pack(t, archive.WriterOptions{}), 0)
	shell(t, testenv.Tool(t, "fusermount3")+` -u "$1"`, m.dir)
	check(t, m.Wait())
}

func TestRefusals(t *testing.T) {
	empty, dir := pack(t, archive.WriterOptions{}), t.TempDir()
	check(t, os.WriteFile(dir+"/file", nil, 0o666))
	for _, c := range []struct {
		data []byte
		dir  string
		want error
	}{
		{empty, dir + "/missing", fs.ErrNotExist},
		{empty, dir + "/file", syscall.ENOTDIR},
		{noise(1, 100), dir, archive.ErrNotArchive},
		{empty[:len(empty)-1], dir, archive.ErrTruncated},
	} {
		if _, err := mount.Mount(context.Background(), bytes.NewReader(c.data), int64(len(c.data)), c.dir, mount.Options{}); !errors.Is(err, c.want) {
			t.Errorf("%v, want %v", err, c.want)
		}
	}
}

func TestAProgramThatWaitsForTheSourceCanBeKilled(t *testing.T) {
	m := mountBytes(t, wide(t, 3), 0)
	m.mu.Lock() // every read of the source waits for this
	defer m.mu.Unlock()
	const giveUp = 10 * time.Second
	reader := exec.Command("sh", "-c", `exec timeout --foreground -s KILL 0.2 ls -lR "$0"`, m.dir)
	ended := make(chan error, 1)
	go func() { ended <- reader.Run() }()
	select {
	case err := <-ended:
		if reader.ProcessState.ExitCode() != 128+int(syscall.SIGKILL) {
			t.Errorf("it was not killed: %v", err)
		}
	case <-time.After(giveUp):
		t.Error("it outlives the signal")
	}
}
