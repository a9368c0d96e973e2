package convert_test

import (
	"archive/zip"
	"bytes"
	"cmp"
	"encoding/binary"
	"errors"
	"hash/crc32"
	"io"
	"slices"
	"strings"
	"testing"
	"time"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/japanese"
	"golang.org/x/text/encoding/simplifiedchinese"
	"golang.org/x/text/encoding/traditionalchinese"

	"github.com/harc-format/harc/archive"
	"github.com/harc-format/harc/archive/convert"
)

const unixHost = 3

type zipMember struct {
	name, content, extra string
	host, flags, method  uint16
	attributes           uint32
	packed               string // what is stored, if not the content
}

// makeZip stores each member as it is, with the DOS time 2020-07-01 12:00:02.
func makeZip(t testing.TB, members ...zipMember) []byte {
	t.Helper()
	var out bytes.Buffer
	w := zip.NewWriter(&out)
	for _, m := range members {
		content, err := w.CreateRaw(&zip.FileHeader{
			Name: m.name, Extra: []byte(m.extra), CreatorVersion: m.host << 8, Flags: m.flags, Method: m.method,
			ExternalAttrs: m.attributes, CRC32: crc32.ChecksumIEEE([]byte(m.content)),
			CompressedSize64: uint64(len(cmp.Or(m.packed, m.content))), UncompressedSize64: uint64(len(m.content)),
			ModifiedDate: 40<<9 | 7<<5 | 1, ModifiedTime: 12<<11 | 1, //nolint:staticcheck // Modified adds an extra field
		})
		must(t, err)
		_, err = io.WriteString(content, cmp.Or(m.packed, m.content))
		must(t, err)
	}
	must(t, w.Close())
	return out.Bytes()
}

func unicodePath(of, name string) string {
	field := []byte{0x75, 0x70, byte(5 + len(name)), 0, 1}
	return string(binary.LittleEndian.AppendUint32(field, crc32.ChecksumIEEE([]byte(of)))) + name
}

func TestZipNames(t *testing.T) {
	for _, c := range []struct {
		zipMember
		want string
	}{
		{zipMember{name: "caf\x82 \xe1"}, "café ß="},
		{zipMember{name: "caf\x82", host: unixHost}, "caf\x82="},
		{zipMember{name: "café"}, "café="},
		{zipMember{name: "?", extra: unicodePath("?", "語")}, "語="},
		{zipMember{name: "renamed", extra: unicodePath("?", "語")}, "renamed="},
		{zipMember{name: `a\b`}, "a/b="},
		{zipMember{name: `a\`}, "a/"},
		{zipMember{name: `a\`, content: "1"}, `a\=1`},
		{zipMember{name: "caf\x82\\menu"}, "café/menu="},
		{zipMember{name: `a/b\c`}, `a/b\c=`},
		{zipMember{name: `a\b`, host: unixHost}, `a\b=`},
		{zipMember{name: "a", content: "b", host: unixHost, attributes: 0o120777 << 16}, "a->b"},
	} {
		if got := summarize(t, convertAll(t, makeZip(t, c.zipMember)).output); !slices.Equal(got, []string{c.want}) {
			t.Errorf("%q gives %q, want %q", c.name, got, c.want)
		}
	}
}

func TestZipMetadata(t *testing.T) {
	const owner = "ux\x09\x00\x01\x02\x01\x02\x04\x07\x00\x00\x00"
	dos := time.Date(2020, 7, 1, 12, 0, 2, 0, time.Local)
	for i, c := range []struct {
		zipMember
		mode, uid uint32
		modTime   time.Time
	}{
		{zipMember{}, 0o644, 0, dos},
		{zipMember{attributes: 1}, 0o444, 0, dos},
		{zipMember{attributes: 0o100600 << 16}, 0o600, 0, dos},
		{zipMember{host: unixHost, attributes: 0o104750 << 16}, 0o750, 0, dos},
		{zipMember{host: unixHost, attributes: 0o104750 << 16, extra: owner}, 0o4750, 0x201, dos},
		{zipMember{extra: "ux\x03\x00\x01\x04\x01"}, 0o644, 0, dos},
		{zipMember{extra: "UT\x05\x00\x01\xff\xff\xff\xff"}, 0o644, 0, time.Unix(-1, 0)},
		{zipMember{extra: "\x0a\x00\x10\x00" + "\x00\x00\x00\x00\x01\x00\x18\x00" + "\x01\x80\x3e\xd5\xde\xb1\x9d\x01"}, 0o644, 0, time.Unix(0, 100)},
	} {
		c.name = "a"
		got := readHarc(t, convertAll(t, makeZip(t, c.zipMember)).output)["a"]
		if got.Mode != c.mode || got.UID != c.uid || !got.ModTime.Equal(c.modTime) {
			t.Errorf("case %d: mode %o, user %d, time %v", i, got.Mode, got.UID, got.ModTime)
		}
	}
}

func TestZipMembersThatAreLeftOut(t *testing.T) {
	o := convertAll(t, makeZip(t,
		zipMember{name: "a", content: "1"},
		zipMember{name: "secret", flags: 1},
		zipMember{name: "lzma", method: 14},
		zipMember{name: "ppmd", method: 98},
		zipMember{name: "wide", method: 93, content: "1", packed: hugeZstdWindow},
		zipMember{name: `..\up`},
		zipMember{name: "here", content: ".", host: unixHost, attributes: 0o120777 << 16},
		zipMember{name: "here/b"},
		zipMember{name: "a", content: "2"},
	))
	got := summarize(t, o.output)
	if !slices.Equal(got, []string{"a=2", "here->."}) || !slices.Equal(o.incomplete(), []string{"secret", "lzma", "ppmd", "wide", "../up", "here/b"}) {
		t.Errorf("entries %q, notices %v", got, o.notices)
	}
}

func TestDoubleByteNames(t *testing.T) {
	for _, c := range []struct {
		encoding encoding.Encoding
		names    []string // each has a character whose second byte is that of a backslash
	}{
		{japanese.ShiftJIS, []string{"予定表", "ソフト.txt", `表\能`, "plan表.txt", `資料\表`}},
		{japanese.ShiftJIS, []string{"plan表.txt"}},
		{simplifiedchinese.GBK, []string{"忠誠", `運動\錦.txt`}},
		{traditionalchinese.Big5, []string{"成功", `許\蓋.txt`}},
	} {
		var members []zipMember
		var want, guessed []string
		for _, name := range c.names {
			encode := c.encoding.NewEncoder().String
			raw, err := encode(name)
			must(t, err)
			path := strings.ReplaceAll(name, `\`, "/")
			rawPath, _ := encode(path)
			asCP437, _ := charmap.CodePage437.NewDecoder().String(rawPath)
			members = append(members, zipMember{name: raw, content: "1"})
			want, guessed = append(want, path+"=1"), append(guessed, asCP437+"=1")
		}
		source := makeZip(t, members...)
		o := convertOnce(t, source, convert.Options{NameEncoding: c.encoding})
		if got := summarize(t, o.output); !sameWords(got, want) || o.notices != nil {
			t.Errorf("%v: entries %q, notices %v", c.encoding, got, o.notices)
		}
		o = convertOnce(t, source, convert.Options{})
		if got := summarize(t, o.output); !sameWords(got, guessed) {
			t.Errorf("%v by guess: entries %q, want %q", c.encoding, got, guessed)
		}
		if len(o.notices) != 1 || o.notices[0].Incomplete || !errors.Is(o.notices[0].Err, convert.ErrGuessedEncoding) {
			t.Errorf("%v by guess: notices %v", c.encoding, o.notices)
		}
	}
}

func sameWords(a, b []string) bool {
	return slices.Equal(slices.Sorted(slices.Values(a)), slices.Sorted(slices.Values(b)))
}

func TestNameEncodingLeavesUnicodeAndInvalidNames(t *testing.T) {
	o := convertOnce(t, makeZip(t,
		zipMember{name: "語", flags: 1 << 11},
		zipMember{name: "\x95\x5c", host: unixHost},
		zipMember{name: "link", content: "\x95\x5c", host: unixHost, attributes: 0o120777 << 16},
		zipMember{name: "\xfe", content: "1"},
		zipMember{name: "\xff", content: "2"},
	), convert.Options{NameEncoding: japanese.ShiftJIS})
	if got := summarize(t, o.output); !sameWords(got, []string{"語=", "表=", "link->表", "\xfe=1", "\xff=2"}) || len(o.notices) != 2 {
		t.Errorf("entries %q, notices %v", got, o.notices)
	}
}

func TestZipDirectoriesWithoutASlash(t *testing.T) {
	o := convertAll(t, makeZip(t,
		zipMember{name: "unix", host: unixHost, attributes: 0o40750 << 16},
		zipMember{name: "dos", attributes: 0x10},
		zipMember{name: "parent", host: unixHost, attributes: 0o600 << 16},
		zipMember{name: "parent-not"},
		zipMember{name: "parent/child", content: "1"},
		zipMember{name: "full", content: "2", attributes: 0x10},
	))
	got, entries := summarize(t, o.output), readHarc(t, o.output)
	if !sameWords(got, []string{"unix/", "dos/", "parent/", "parent-not=", "parent/child=1", "full=2"}) || o.notices != nil {
		t.Fatalf("entries %q, notices %v", got, o.notices)
	}
	if entries["unix"].Mode != 0o750 || entries["dos"].Mode != 0o755 || entries["parent"].Mode != 0o700 {
		t.Errorf("modes %o, %o, %o", entries["unix"].Mode, entries["dos"].Mode, entries["parent"].Mode)
	}
}

func TestASlashDoesNotDropContent(t *testing.T) {
	source := makeZip(t, zipMember{name: "a#", content: "1"}, zipMember{name: "b#", content: "2"}, zipMember{name: "b/c"})
	o := convertAll(t, bytes.ReplaceAll(source, []byte("#"), []byte("/")))
	if got := summarize(t, o.output); !sameWords(got, []string{"a=1", "b/", "b/c="}) || !slices.Equal(o.incomplete(), []string{"b/"}) {
		t.Errorf("entries %q, notices %v", got, o.notices)
	}
}

const endSize = 22

// asZip64 restates the end of an archive that has no comment.
func asZip64(source []byte, disks uint32) []byte {
	le := binary.LittleEndian
	body, end := source[:len(source)-endSize], source[len(source)-endSize:]
	out := append(le.AppendUint64(slices.Concat(body, []byte("PK\x06\x06")), 44), make([]byte, 12)...)
	members := uint32(le.Uint16(end[10:]))
	for _, n := range []uint32{members, members, le.Uint32(end[12:]), le.Uint32(end[16:])} {
		out = le.AppendUint64(out, uint64(n))
	}
	out = le.AppendUint32(le.AppendUint64(append(out, "PK\x06\x07\x00\x00\x00\x00"...), uint64(len(body))), disks)
	return append(out, "PK\x05\x06\x00\x00\x00\x00"+strings.Repeat("\xff", 12)+"\x00\x00"...)
}

// patched overwrites bytes. A negative offset counts from the end.
func patched(source []byte, offset int, value string) []byte {
	source = slices.Clone(source)
	copy(source[(offset+len(source))%len(source):], value)
	return source
}

func TestZipLayouts(t *testing.T) {
	plain := makeZip(t, zipMember{name: "a", content: "1"}, zipMember{name: "b", method: zip.Deflate})
	script, directory := []byte("#!/bin/sh\nexit\n"), bytes.Index(plain, []byte("PK\x01\x02"))
	for name, source := range map[string][]byte{
		"behind a script":          slices.Concat(script, plain),
		"zip64":                    asZip64(plain, 1),
		"zip64 without disks":      asZip64(plain, 0),
		"zip64 behind a script":    slices.Concat(script, asZip64(plain, 0)),
		"padded":                   slices.Concat(plain, make([]byte, 200_000)),
		"text after it":            slices.Concat(script, plain, []byte("\r\n")),
		"comment cut off":          patched(plain, -2, "\x10"),
		"comment like an end":      slices.Concat(patched(plain, -2, "\x16"), makeZip(t)),
		"wrong count":              patched(plain, -12, "\x07"),
		"wrong size of directory":  patched(plain, -10, "\xff"),
		"only disk numbered 1":     patched(plain, -18, "\x01"),
		"marked as the first part": slices.Concat([]byte("PK00"), plain),
		"size too large":           patched(plain, directory+24, "\x09"),
	} {
		t.Run(name, func(t *testing.T) {
			o := convertAll(t, source)
			if got := summarize(t, o.output); !slices.Equal(got, []string{"a=1", "b="}) || o.notices != nil || o.result.From != convert.Zip {
				t.Errorf("entries %q, notices %v, %+v", got, o.notices, o.result)
			}
		})
	}
	o := convertAll(t, patched(plain, directory+20, "\xff\xff\xff\xff"))
	if got := summarize(t, o.output); !slices.Equal(got, []string{"b="}) || !slices.Equal(o.incomplete(), []string{"a"}) {
		t.Errorf("without its zip64 field: entries %q, notices %v", got, o.notices)
	}
}

func TestAnInnerZipDoesNotPassForTheWhole(t *testing.T) {
	inner := makeZip(t, zipMember{name: "a", content: "1"})
	outer := makeZip(t, zipMember{name: "inner.zip", content: string(inner)}, zipMember{name: "z", content: "2"})
	mustFail(t, outer[:len(outer)-endSize], archive.ErrTruncated)
	mustFail(t, slices.Concat([]byte("#!"), outer[:len(outer)-endSize]), archive.ErrNotArchive)
	mustFail(t, patched(outer, bytes.LastIndex(outer, []byte("PK\x01\x02")), "XX"), archive.ErrDamaged)

	o := convertAll(t, slices.Concat(makeZip(t, zipMember{name: "b", content: "2"}), inner))
	if got := summarize(t, o.output); !slices.Equal(got, []string{"a=1"}) || !slices.Equal(o.incomplete(), []string{""}) {
		t.Errorf("two archives joined: entries %q, notices %v", got, o.notices)
	}
}

// hugeZstdWindow starts a frame with a window of 4 GiB.
const hugeZstdWindow = "\x28\xb5\x2f\xfd\x00\xb0\x09\x00\x001"

func TestWindowsAreBounded(t *testing.T) {
	mustFail(t, []byte(hugeZstdWindow), archive.ErrUnsupported)

	sealed := func(b string) []byte {
		return binary.LittleEndian.AppendUint32([]byte(b), crc32.ChecksumIEEE([]byte(b)))
	}
	// A stream's header, then that of a block of LZMA2 with a window of 3 GiB.
	mustFail(t, slices.Concat([]byte("\xfd7zXZ\x00"), sealed("\x00\x01"), sealed("\x02\x00\x21\x01\x27\x00\x00\x00"), make([]byte, 40)), archive.ErrUnsupported)

	source := makeZip(t, zipMember{name: "a", method: 14, content: "1", packed: "\x09\x14\x05\x00\x5d\xff\xff\xff\xff"})
	source = patched(source, bytes.Index(source, []byte("PK\x01\x02"))+24, "\x00\x00\x00\xf0")
	if o := convertAll(t, source); !slices.Equal(o.incomplete(), []string{"a"}) {
		t.Errorf("LZMA: notices %v", o.notices)
	}
}

func TestBadZips(t *testing.T) {
	source := makeZip(t, zipMember{name: "a", content: "content"})
	mustFail(t, flipped(source, bytes.Index(source, []byte("content"))), archive.ErrDamaged)
	for size := 4; size < len(source); size += 7 {
		mustFail(t, source[:size], archive.ErrDamaged)
	}
}

func TestEveryDamagedNameIsReported(t *testing.T) {
	source := makeZip(t, zipMember{name: "name0", content: "0"}, zipMember{name: "name2", content: "2"}, zipMember{name: "name4/"})
	for at := range source {
		if !bytes.HasPrefix(source[at:], []byte("name")) {
			continue
		}
		o := convertAll(t, patched(source, at+4, string(source[at+4]^2)))
		if got := summarize(t, o.output); len(got) != 3 || len(o.incomplete()) != 1 {
			t.Errorf("with damage at %d: entries %q, notices %v", at, got, o.notices)
		}
	}
}

func TestTheOwnerCanEnterAZipDirectory(t *testing.T) {
	for stored, want := range map[uint32]uint32{0o600: 0o700, 0o100644: 0o755, 0o40600: 0o700, 0o40740: 0o740} {
		source := makeZip(t, zipMember{name: "d/", host: unixHost, attributes: stored << 16})
		if got := readHarc(t, convertOnce(t, source, convert.Options{}).output)["d"].Mode; got != want {
			t.Errorf("%o becomes %o", stored, got)
		}
	}
}
