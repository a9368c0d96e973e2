package convert_test

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/harc-format/harc/archive"
	"github.com/harc-format/harc/archive/convert"
)

// mixedData has text, a long run, noise, and a repeat from between 32 and 64 KiB back.
func mixedData() []byte {
	var text []byte
	for i := range 8000 {
		text = fmt.Appendf(text, "%d\xe8 line\n", i*i%9973)
	}
	return slices.Concat(text, make([]byte, 300_000), noise(50_000), noise(50_000), noise(200_000)[50_000:])
}

// compress runs a command line as a filter.
func compress(t *testing.T, command string, data []byte) []byte {
	t.Helper()
	words := strings.Fields(command)
	return mustRun(t, ".", data, words[0], words[1:]...)
}

func TestCompressedTars(t *testing.T) {
	source := makeTar(t, file("a", "1"), file("b", string(mixedData())))
	want := convertOnce(t, source, convert.Options{}).output
	for _, command := range []string{
		"gzip", "bzip2 -1", "xz -0", "xz -0 --check=none --block-size=100000", "xz --check=sha256 --x86 --lzma2=preset=0",
		"xz --check=crc32 --delta --lzma2=preset=0", "zstd", "zstd --no-check", "zstd -1 --long=28", "pzstd -q",
	} {
		t.Run(command, func(t *testing.T) {
			packed := compress(t, command, source)
			if o := convertOnce(t, packed, convert.Options{}); !bytes.Equal(o.output, want) || o.notices != nil || o.result.From != convert.Tar {
				t.Errorf("the result differs: %+v, notices %v", o.result, o.notices)
			}
		})
	}
}

func TestWhatFollowsAStream(t *testing.T) {
	source := makeTar(t, file("a", "1"), file("b", string(noise(3000))))
	want := convertOnce(t, source, convert.Options{}).output
	for _, command := range []string{"gzip", "bzip2 -1", "xz -0", "zstd"} {
		t.Run(command, func(t *testing.T) {
			first, empty, second := compress(t, command, source[:300]), compress(t, command, nil), compress(t, command, source[300:])
			for _, size := range []int{0, 1, 2, 3, 4, 7, 100_000} {
				padding := make([]byte, size)
				for _, last := range []string{"", "\n", "a signature"} {
					packed := slices.Concat(first, padding, bytes.Repeat(empty, 101), second, padding, []byte(last))
					if o := convertOnce(t, packed, convert.Options{}); !bytes.Equal(o.output, want) || o.notices != nil {
						t.Errorf("%d zeros and %q: the result differs, notices %v", size, last, o.notices)
					}
				}
			}
			packed := compress(t, command, source)
			if !bytes.Equal(convertAll(t, packed).output, want) {
				t.Error("the result differs")
			}
			for _, size := range []int{7, 20, len(packed) / 2, len(packed) - 13, len(packed) - 3, len(packed) - 2} {
				mustFail(t, packed[:size], archive.ErrTruncated)
			}
			mustFail(t, flipped(packed, len(packed)/2), archive.ErrDamaged)
			mustFail(t, flipped(packed, len(packed)-3), archive.ErrDamaged)
			mustBlameTheReader(t, packed)
		})
	}
}

func TestSkippableFrames(t *testing.T) {
	source, skippable := makeTar(t, file("a", "1")), []byte("\x5e\x2a\x4d\x18\x03\x00\x00\x00abc")
	packed := slices.Concat(skippable, compress(t, "zstd", source[:600]), skippable, compress(t, "zstd", source[600:]), skippable)
	mustMatch(t, summarize(t, convertAll(t, packed).output), []string{"a=1"})
	mustFail(t, packed[:len(packed)-1], archive.ErrTruncated)
}

func TestZipMethods(t *testing.T) {
	tree := t.TempDir()
	files := map[string][]byte{"empty": nil, "short": bytes.Repeat([]byte("ab"), 100), "mixed": mixedData()}
	for name, data := range files {
		must(t, os.WriteFile(filepath.Join(tree, name), data, 0o644))
	}
	check := func(t *testing.T, source []byte) {
		o := convertOnce(t, source, convert.Options{})
		entries := readHarc(t, o.output)
		for name, data := range files {
			if entries[name] == nil || !bytes.Equal(entries[name].content.Bytes(), data) {
				t.Errorf("%s differs, notices %v", name, o.notices)
			}
		}
		if _, err := convertTo(t, io.Discard, bytes.NewReader(flipped(source, len(source)/2))); !errors.Is(err, archive.ErrDamaged) {
			t.Errorf("with a flipped bit: %v", err)
		}
	}
	for _, method := range []string{"Deflate64", "BZip2", "LZMA", "LZMA:eos=off", "XZ"} {
		t.Run(method, func(t *testing.T) {
			name := filepath.Join(t.TempDir(), "a.zip")
			mustRun(t, tree, nil, "7z", "a", "-mx=3", "-mm="+method, name, ".")
			source, err := os.ReadFile(name)
			must(t, err)
			check(t, source)
		})
	}
	for command, method := range map[string]uint16{"zstd": 93, "xz -0": 95, "bzip2": 12} {
		t.Run(command+" with padding", func(t *testing.T) {
			var members []zipMember
			for name, data := range files {
				members = append(members, zipMember{name: name, method: method, content: string(data), packed: string(compress(t, command, data)) + "\x00"})
			}
			check(t, makeZip(t, members...))
		})
	}
}

func TestAnUnsupportedMemberSparesTheNext(t *testing.T) {
	member := func(name, command string) zipMember {
		return zipMember{name: name, method: 95, content: "text", packed: string(compress(t, command, []byte("text")))}
	}
	const arm64 = "xz --arm64 --lzma2=preset=0"
	o := convertAll(t, makeZip(t, member("a", arm64), member("b", "xz -0"), member("c", arm64), member("d", "xz -0")))
	if got := summarize(t, o.output); !slices.Equal(got, []string{"b=text", "d=text"}) || !slices.Equal(o.incomplete(), []string{"a", "c"}) {
		t.Errorf("entries %q, notices %v", got, o.notices)
	}
}

func TestSplitZipsAreNamed(t *testing.T) {
	tree := t.TempDir()
	must(t, os.WriteFile(filepath.Join(tree, "large"), noise(100_000), 0o644))
	must(t, os.WriteFile(filepath.Join(tree, "small"), nil, 0o644))
	mustRun(t, tree, nil, "zip", "-s", "64k", "a.zip", "large", "small")
	first, err1 := os.ReadFile(filepath.Join(tree, "a.z01"))
	last, err2 := os.ReadFile(filepath.Join(tree, "a.zip"))
	must(t, errors.Join(err1, err2))
	for _, source := range [][]byte{first, last, slices.Concat(first, last)} {
		mustFail(t, source, convert.ErrSplitZip)
		mustFail(t, source, archive.ErrUnsupported)
	}
}

func TestArchivesFromBsdtar(t *testing.T) {
	tree := t.TempDir()
	must(t, os.WriteFile(filepath.Join(tree, "a"), []byte("1"), 0o644))
	for _, flags := range []string{"--gzip", "--bzip2", "--xz", "--zstd", "--format=zip", "--format=zip --options=zip64"} {
		padded := mustRun(t, tree, nil, "bsdtar", append(strings.Fields(flags), "-cf", "-", "a")...)
		if o := convertOnce(t, padded, convert.Options{}); !slices.Equal(summarize(t, o.output), []string{"a=1"}) || o.notices != nil {
			t.Errorf("%s: entries %q, notices %v", flags, summarize(t, o.output), o.notices)
		}
	}
}

func TestToolsReadTheExports(t *testing.T) {
	needGNUTar(t)
	t.Setenv("LC_ALL", "C.UTF-8")
	tree := sampleTree(t)
	source := convertOnce(t, mustRun(t, tree, nil, "tar", "--exclude=fifo", "--exclude=latin*", "-Scf", "-", "."), convert.Options{}).output
	want := extractHarc(t, source)
	for _, c := range []struct {
		to      convert.Format
		command string // which takes the name of the archive last
	}{
		{convert.TarGzip, "tar -xzf"}, {convert.TarZstd, "tar --zstd -xf"},
		{convert.Zip, "unzip"}, {convert.Zip, "7z x"}, {convert.Zip, "bsdtar -xf"},
	} {
		t.Run(c.command, func(t *testing.T) {
			name, got, words := filepath.Join(t.TempDir(), "archive"), t.TempDir(), strings.Fields(c.command)
			must(t, os.WriteFile(name, convertOnce(t, source, convert.Options{To: c.to}).output, 0o644))
			mustRun(t, got, nil, words[0], append(words[1:], name)...)
			mustRun(t, got, nil, "diff", "-r", "--no-dereference", ".", want)
		})
	}
}
