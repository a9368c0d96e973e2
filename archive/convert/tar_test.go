package convert_test

import (
	"archive/tar"
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"
	"testing"
	"testing/iotest"
	"time"

	"github.com/harc-format/harc/archive"
	"github.com/harc-format/harc/archive/convert"
)

// oddTars are also extracted with GNU tar, where that is installed.
var oddTars = []struct {
	name       string
	members    []member
	want, left string // the entries, and the names reported as left out
}{
	{"empty", nil, "", ""},
	{"dots and slashes", []member{dir("./"), file("./a//b/./c", "1"), dir("./d//"), link("e", "./a/b/c")}, "a/b/c=1 d/ e=>a/b/c", ""},
	{"absolute", []member{file("/a", "1"), link("//b", "/a")}, "a=1 b=>a", ""},
	{"unsafe", []member{file("../a", "1"), file("b/../c", "2"), link("d", "../a"), file("..e", "3")}, "..e=3", "../a b/../c d"},
	{"a name like a magic number", []member{file("BZh91AY", "1")}, "BZh91AY=1", ""},
	{"parent last", []member{file("a/b", "1"), dir("a")}, "a/ a/b=1", ""},
	{"last wins", []member{file("a", "1"), file("b", "2"), file("./a", "3"), file("a", "4"), file("c", "5")}, "a=4 b=2 c=5", ""},
	{"directory twice", []member{dir("a"), file("a/b", "1"), dir("a")}, "a/ a/b=1", ""},
	{"directory for file", []member{file("a", "1"), dir("a"), file("a/b", "2")}, "a/ a/b=2", ""},
	{"file for empty directory", []member{dir("a"), file("a", "1")}, "a=1", ""},
	{"file for full directory", []member{file("a/b", "1"), file("a", "2")}, "a/b=1", "a"},
	{"below a file", []member{file("a", "1"), file("a/b/c", "2")}, "a=1", "a/b/c"},
	{"file for symlink", []member{file("a", "1"), symlink("b", "a"), file("b", "2")}, "a=1 b=2", ""},
	{"links keep their content", []member{file("a", "1"), link("b", "a"), link("c", "b"), file("a", "2"), link("d", "a"), link("e", "c")}, "a=2 b=1 c=>b d=>a e=>b", ""},
	{"link replaced", []member{file("a", "1"), link("b", "a"), file("b", "2")}, "a=1 b=2", ""},
	{"link for file", []member{file("a", "1"), file("b", "2"), link("a", "b")}, "a=>b b=2", ""},
	{"link to itself", []member{file("a", "1"), link("a", "a"), link("b", "a"), link("a", "b")}, "a=1 b=>a", ""},
	{"link to a symlink", []member{symlink("a", "x"), link("b", "a"), dir("a")}, "a/ b->x", ""},
	{"bad links", []member{dir("d"), link("a", "d"), link("b", "c"), file("c", "1"), link("e", "e")}, "c=1 d/", "a b e"},
	{"through a harmless symlink", []member{dir("usr/lib"), symlink("lib", "usr/lib"), file("lib/x/a", "1"), link("b", "lib/x/a")}, "b=>usr/lib/x/a lib->usr/lib usr/lib/ usr/lib/x/a=1", ""},
	{"through other symlinks", []member{symlink("a", ".."), file("a/x", "1"), symlink("b", "b"), file("b/x", "2"), symlink("c", "gone"), file("c/x", "3")}, "a->.. b->b c->gone", "a/x b/x c/x"},
}

func TestOddTars(t *testing.T) {
	for _, c := range oddTars {
		t.Run(c.name, func(t *testing.T) {
			source := makeTar(t, c.members...)
			o := convertAll(t, source)
			got, left := summarize(t, o.output), strings.Join(o.incomplete(), " ")
			if strings.Join(got, " ") != c.want || left != c.left || o.result.Entries != int64(len(got)) {
				t.Errorf("entries %q, left out %q, %+v; want %q, %q", got, left, o.result, c.want, c.left)
			}
			if !bytes.Equal(convertAll(t, gzipped(t, source)).output, o.output) {
				t.Error("the result from gzip differs")
			}
		})
	}
}

func TestPaxMetadata(t *testing.T) {
	long := strings.Repeat("long\xff/", 60) + "name"
	var source bytes.Buffer
	w := tar.NewWriter(&source)
	for _, h := range []tar.Header{
		{Typeflag: tar.TypeXGlobalHeader, PAXRecords: map[string]string{"comment": "abc", "uname": "all"}},
		{Name: long, Mode: 0o4751, Uid: 1 << 30, Gid: 7, Gname: "staff", ModTime: time.Unix(-2, 250), Format: tar.FormatPAX, PAXRecords: map[string]string{
			"SCHILY.xattr.user.a%3Db":      "\x00\n=",
			"SCHILY.xattr.user.c%20d":      "twin",
			"LIBARCHIVE.xattr.user.c%20d":  "dHdpbg",
			"SCHILY.acl.access":            "user::rw-,other::---,user:ann:r--:258,group::r--,mask::r--",
			"SCHILY.xattr.user.left-empty": "",
		}},
		{Typeflag: tar.TypeChar, Name: "device", Devmajor: 1 << 24, Devminor: 3, ModTime: time.Unix(-1e10, 0), Format: tar.FormatGNU},
	} {
		must(t, w.WriteHeader(&h))
	}
	must(t, w.Close())

	o := convertAll(t, source.Bytes())
	// Going to tar and back must change nothing.
	for _, data := range [][]byte{o.output, convertAll(t, convertAll(t, o.output).output).output} {
		entries := readHarc(t, data)
		f, device := entries[long], entries["device"]
		if len(entries) != 2 || f.Mode != 0o4751 || f.UID != 1<<30 || f.GID != 7 || f.User != "all" || f.Group != "staff" || !f.ModTime.Equal(time.Unix(-2, 250)) {
			t.Errorf("%d entries, and file %+v", len(entries), f.Header)
		}
		const nobody = "\xff\xff\xff\xff"
		want := map[string]string{
			"user.a=b": "\x00\n=", "user.c d": "twin", "user.left-empty": "",
			"system.posix_acl_access": "\x02\x00\x00\x00" + "\x01\x00\x06\x00" + nobody + "\x02\x00\x04\x00\x02\x01\x00\x00" +
				"\x04\x00\x04\x00" + nobody + "\x10\x00\x04\x00" + nobody + "\x20\x00\x00\x00" + nobody,
		}
		if !maps.Equal(f.Xattrs, want) {
			t.Errorf("extended attributes %q", f.Xattrs)
		}
		if device.Type != archive.TypeCharDevice || device.DevMajor != 1<<24 || device.DevMinor != 3 || device.ModTime.Unix() != -1e10 {
			t.Errorf("device %+v", device.Header)
		}
	}
}

func TestUnfitMetadataLeavesTheFile(t *testing.T) {
	for key, value := range map[string]string{
		"SCHILY.xattr." + strings.Repeat("n", 300): "value",
		"SCHILY.acl.access":                        "user:no such user:rwx",
		"LIBARCHIVE.xattr.user.a":                  "!",
	} {
		var source bytes.Buffer
		w := tar.NewWriter(&source)
		must(t, errors.Join(w.WriteHeader(&tar.Header{Name: "a", PAXRecords: map[string]string{key: value}}), w.Close()))
		o := convertAll(t, source.Bytes())
		if !slices.Equal(summarize(t, o.output), []string{"a="}) || !slices.Equal(o.incomplete(), []string{"a"}) {
			t.Errorf("%.20s: notices %v", key, o.notices)
		}
	}
}

func TestGzipStreams(t *testing.T) {
	source := makeTar(t, file("a", "1"), file("b", "2"))
	joined := slices.Concat(gzipped(t, source[:700]), gzipped(t, nil), gzipped(t, source[700:]), make([]byte, 5))
	if o := convertAll(t, joined); !bytes.Equal(o.output, convertAll(t, source).output) || o.notices != nil {
		t.Errorf("entries %q, notices %v", summarize(t, o.output), o.notices)
	}
}

func TestDoubtfulEndsAreReported(t *testing.T) {
	whole := makeTar(t, file("a", "1"))
	for _, source := range [][]byte{whole[:1024], slices.Concat(whole, whole)} {
		if o := convertAll(t, source); o.result.Entries != 1 || !slices.Equal(o.incomplete(), []string{""}) {
			t.Errorf("%d bytes: %+v, %v", len(source), o.result, o.notices)
		}
	}
}

func mustFail(t *testing.T, source []byte, class error) {
	t.Helper()
	for _, src := range []io.Reader{bytes.NewReader(source), asPipe(source)} {
		if _, err := convertTo(t, io.Discard, src); !errors.Is(err, class) {
			t.Fatalf("%d bytes: error %v, want %v", len(source), err, class)
		}
	}
}

func flipped(data []byte, at int) []byte {
	data = slices.Clone(data)
	data[at] ^= 1
	return data
}

func TestBadSources(t *testing.T) {
	source := makeTar(t, file("a", "1"), file(strings.Repeat("b", 200), strings.Repeat("2", 200_000)))
	for _, size := range []int{512, 513, 1100, 1536, 2048, 100_000, len(source) - 1025} {
		mustFail(t, source[:size], archive.ErrTruncated)
	}
	mustFail(t, flipped(source, 1024), archive.ErrDamaged)
	mustFail(t, flipped(source, 1536), archive.ErrDamaged)
	mustFail(t, slices.Concat(make([]byte, 512), source), archive.ErrDamaged)

	packed := gzipped(t, source)
	for _, size := range []int{5, 50, len(packed) / 2, len(packed) - 1} {
		mustFail(t, packed[:size], archive.ErrTruncated)
	}
	mustFail(t, flipped(packed, len(packed)-6), archive.ErrDamaged)
	mustFail(t, []byte("BZh9 and then nonsense"), archive.ErrDamaged)
	mustFail(t, gzipped(t, []byte("text")), archive.ErrUnsupported)
	mustFail(t, []byte("\x28\xb5\x2f\xfd"), archive.ErrUnsupported)
	mustFail(t, nil, archive.ErrNotArchive)
	mustFail(t, bytes.Repeat([]byte("text"), 200), archive.ErrNotArchive)
}

func TestReadErrorsAreNotDamage(t *testing.T) {
	source := makeTar(t, file("a", "1"), file("b", string(noise(2000))))
	broken := errors.New("broken wire")
	for _, data := range [][]byte{source[:1100], gzipped(t, source)[:1000]} {
		_, err := convertTo(t, io.Discard, io.MultiReader(bytes.NewReader(data), iotest.ErrReader(broken)))
		if !errors.Is(err, broken) || errors.Is(err, archive.ErrDamaged) {
			t.Error(err)
		}
	}
}

func TestCallbacksAndCancellation(t *testing.T) {
	source := makeTar(t, file("a", "1"), dir("b"), file("c", "23"))
	var paths []string
	var done int64
	opts := convert.Options{
		Entry:    func(h *archive.Header) { paths = append(paths, h.Path) },
		Progress: func(n int64) { done = n },
	}
	result, err := convert.Convert(t.Context(), io.Discard, bytes.NewReader(source), opts)
	if err != nil || strings.Join(paths, "") != "abc" || done != int64(len(source)) || result != (convert.Result{From: convert.Tar, Entries: 3, Bytes: 3}) {
		t.Errorf("error %v, entries %q, progress %d, %+v", err, paths, done, result)
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := convert.Convert(ctx, io.Discard, asPipe(source), opts); !errors.Is(err, context.Canceled) {
		t.Error(err)
	}
}

// FuzzConvert takes any bytes. Tar headers get right checksums, so that their fields are reached.
func FuzzConvert(f *testing.F) {
	for _, c := range oddTars {
		f.Add(makeTar(f, c.members...))
	}
	f.Add(makeZip(f, zipMember{name: "a", content: "text"}))
	f.Add(convertAll(f, sparseHarc(f)).output)
	f.Fuzz(func(t *testing.T, source []byte) {
		source = slices.Clone(source)
		for block := range slices.Chunk(source, 512) {
			if len(block) == 512 && string(block[257:262]) == "ustar" {
				sum := 0
				copy(block[148:], "        ")
				for _, b := range block {
					sum += int(b)
				}
				copy(block[148:], fmt.Sprintf("%06o\x00", sum))
			}
		}
		var out bytes.Buffer
		switch o, err := convertTo(t, &out, asPipe(source)); {
		case err == nil && o.result.From != convert.Harc:
			if entries := readHarc(t, out.Bytes()); int64(len(entries)) != o.result.Entries {
				t.Fatalf("%d entries, and %+v", len(entries), o.result)
			}
		case err != nil && !errors.Is(err, archive.ErrDamaged) && !errors.Is(err, archive.ErrUnsupported) && !errors.Is(err, archive.ErrNotArchive):
			t.Fatal(err)
		}
	})
}
