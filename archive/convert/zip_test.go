package convert_test

import (
	"archive/zip"
	"bytes"
	"encoding/binary"
	"hash/crc32"
	"io"
	"slices"
	"testing"
	"time"

	"github.com/harc-format/harc/archive"
)

const unixHost = 3

type zipMember struct {
	name, content, extra string
	host, flags, method  uint16
	attributes           uint32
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
			CompressedSize64: uint64(len(m.content)), UncompressedSize64: uint64(len(m.content)),
			ModifiedDate: 40<<9 | 7<<5 | 1, ModifiedTime: 12<<11 | 1, //nolint:staticcheck // Modified adds an extra field
		})
		must(t, err)
		_, err = io.WriteString(content, m.content)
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
		zipMember{name: `..\up`},
		zipMember{name: "here", content: ".", host: unixHost, attributes: 0o120777 << 16},
		zipMember{name: "here/b"},
		zipMember{name: "a", content: "2"},
	))
	got := summarize(t, o.output)
	if !slices.Equal(got, []string{"a=2", "here->."}) || !slices.Equal(o.incomplete(), []string{"secret", "lzma", "../up", "here/b"}) {
		t.Errorf("entries %q, notices %v", got, o.notices)
	}
}

func TestZipBehindAProgram(t *testing.T) {
	source := append([]byte("#!/bin/sh\n"), makeZip(t, zipMember{name: "a"})...)
	if o, err := convertTo(t, io.Discard, bytes.NewReader(source)); err != nil || o.result.Entries != 1 {
		t.Errorf("%+v, %v", o.result, err)
	}
}

func TestBadZips(t *testing.T) {
	source := makeZip(t, zipMember{name: "a", content: "content"})
	mustFail(t, flipped(source, bytes.Index(source, []byte("content"))), archive.ErrDamaged)
	for size := 4; size < len(source); size += 7 {
		mustFail(t, source[:size], archive.ErrDamaged)
	}
}
