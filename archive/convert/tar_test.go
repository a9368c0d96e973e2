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
	{"a name like harc's magic number", []member{file("\x89HARC\r\n\x1a", "1")}, "\x89HARC\r\n\x1a=1", ""},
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
	for _, source := range [][]byte{whole[:1024], whole[:1100], slices.Concat(whole, whole)} {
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
	mustFail(t, []byte("\x28\xb5\x2f\xfd"), archive.ErrTruncated)
	mustFail(t, []byte("\x04\x22\x4d\x18"), archive.ErrUnsupported)
	mustFail(t, nil, archive.ErrNotArchive)
	mustFail(t, bytes.Repeat([]byte("text"), 200), archive.ErrNotArchive)
}

// failingFile fails to read the byte at one offset.
type failingFile struct {
	*bytes.Reader
	at  int64
	err error
}

func (f failingFile) ReadAt(p []byte, offset int64) (int, error) {
	if offset <= f.at && f.at < offset+int64(len(p)) {
		n, _ := f.Reader.ReadAt(p[:f.at-offset], offset)
		return n, f.err
	}
	return f.Reader.ReadAt(p, offset)
}

// mustBlameTheReader makes reading fail at places all over a source, and in ways that look like its end.
func mustBlameTheReader(t *testing.T, source []byte) {
	t.Helper()
	for _, cause := range []error{errors.New("broken wire"), fmt.Errorf("dropped: %w", io.EOF), io.ErrUnexpectedEOF} {
		for _, at := range []int{0, 3, 512, 1024, len(source) / 2, len(source) - 1} {
			pipe := io.MultiReader(bytes.NewReader(source[:at]), iotest.ErrReader(cause))
			for _, src := range []io.Reader{pipe, failingFile{bytes.NewReader(source), int64(at), cause}} {
				o, err := convertTo(t, io.Discard, src)
				if !errors.Is(err, cause) || errors.Is(err, archive.ErrDamaged) || o.notices != nil {
					t.Errorf("%q at %d of %.4q in a %T: error %v, notices %v", cause, at, source, src, err, o.notices)
				}
			}
		}
	}
}

func TestReadErrorsAreNotDamage(t *testing.T) {
	source := makeTar(t, file("a", "1"), file("b", string(noise(2000))))
	mustBlameTheReader(t, source)
	for _, to := range []convert.Format{convert.Harc, convert.TarGzip, convert.TarZstd, convert.Zip} {
		mustBlameTheReader(t, convertOnce(t, source, convert.Options{To: to}).output)
	}
}

// withField overwrites bytes of the first header, and corrects its checksum.
func withField(source []byte, offset int, value string) []byte {
	source = slices.Clone(source)
	copy(source[offset:], value)
	sealHeader(source[:512])
	return source
}

func sealHeader(block []byte) {
	sum := 0
	copy(block[148:], "        ")
	for _, b := range block {
		sum += int(b)
	}
	copy(block[148:], fmt.Sprintf("%06o\x00", sum))
}

// withPax puts a pax header of exactly this text before the first member.
func withPax(t *testing.T, text string, source []byte) []byte {
	return slices.Concat(withField(makeTar(t, file("pax", text)), 156, "x")[:1024], source)
}

func TestAnOddFieldCostsAtMostItsMember(t *testing.T) {
	const minusTwo = "\xff\xff\xff\xff\xff\xff\xff\xfe"
	source := makeTar(t, file("odd", "1"), file("good", "2"))
	empty := makeTar(t, file("odd", ""), file("good", "2"))
	for name, c := range map[string]struct {
		source     []byte
		want, left string
	}{
		"negative uid":            {withField(source, 108, minusTwo), "odd=1", "odd"},
		"negative gid in octal":   {withField(source, 116, "-000002"), "odd=1", "odd"},
		"negative gid in pax":     {withPax(t, "10 gid=-2\n", source), "odd=1", "odd"},
		"mode":                    {withField(source, 100, "rw-r--r"), "odd=1", "odd"},
		"time":                    {withField(source, 136, "99999999999"), "odd=1", "odd"},
		"time in pax":             {withPax(t, "13 mtime=nan\n", source), "odd=1", "odd"},
		"time with an exponent":   {withPax(t, "15 mtime=1e-05\n", source), "odd=1", ""},
		"record without a value":  {withPax(t, "8 stray\n12 path=new\n", source), "new=1", "new"},
		"record of wrong length":  {withPax(t, "12 path=new\n11 uname=é\n", source), "new=1", "new"},
		"size in pax":             {withPax(t, "11 size=-1\n", source), "", "odd"},
		"map of holes":            {withPax(t, "21 GNU.sparse.size=9\n20 GNU.sparse.map=x\n", source), "", "odd"},
		"device number":           {withField(withField(empty, 156, "3"), 329, minusTwo), "", "odd"},
		"directory with a size":   {withField(withField(empty, 156, "5"), 124, "00000010000"), "odd/", ""},
		"directory with its data": {withField(source, 156, "5"), "odd/", "odd"},
		"file with a slash":       {withField(source, 0, "odd/"), "odd/", "odd/"},
	} {
		o := convertOnce(t, c.source, convert.Options{})
		got, left := strings.Join(summarize(t, o.output), " "), strings.Join(o.incomplete(), " ")
		if got != strings.TrimSpace("good=2 "+c.want) || left != c.left {
			t.Errorf("%s: entries %q, notices %v", name, got, o.notices)
		}
	}
}

func TestAnUnfitAttributeSparesTheOthers(t *testing.T) {
	var source bytes.Buffer
	w := tar.NewWriter(&source)
	must(t, w.WriteHeader(&tar.Header{Name: "a", Uname: strings.Repeat("u", 300), Gname: "staff", PAXRecords: map[string]string{
		"SCHILY.xattr." + strings.Repeat("n", 300): "long", "SCHILY.xattr.user.a": "kept",
	}}))
	must(t, w.Close())
	o := convertOnce(t, source.Bytes(), convert.Options{})
	got := readHarc(t, o.output)["a"]
	if got.User != "" || got.Group != "staff" || !maps.Equal(got.Xattrs, map[string]string{"user.a": "kept"}) {
		t.Errorf("%+v", got.Header)
	}
	if text := fmt.Sprint(o.notices); !strings.Contains(text, "owner") || !strings.Contains(text, "attribute") {
		t.Error(text)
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
	for _, to := range []convert.Format{convert.TarGzip, convert.TarZstd, convert.Zip} {
		f.Add(convertOnce(f, sparseHarc(f), convert.Options{To: to}).output)
	}
	f.Fuzz(func(t *testing.T, source []byte) {
		source = slices.Clone(source)
		for block := range slices.Chunk(source, 512) {
			if len(block) == 512 && string(block[257:262]) == "ustar" {
				sealHeader(block)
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

func TestASizeDoesNotMakeAnOldDirectorySwallowMembers(t *testing.T) {
	source := makeTar(t, dir("d/"), file("d/f", "1"), file("g", ""))
	for _, flag := range []string{"\x00", "0", "5"} {
		o := convertAll(t, withField(withField(source, 156, flag), 124, "00000002000"))
		if got := summarize(t, o.output); !slices.Equal(got, []string{"d/", "d/f=1", "g="}) || o.notices != nil {
			t.Errorf("type %q: entries %q, notices %v", flag, got, o.notices)
		}
	}
}
