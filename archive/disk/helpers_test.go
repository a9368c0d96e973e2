package disk_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"maps"
	"math/rand/v2"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/harc-format/harc/archive"
	"github.com/harc-format/harc/archive/disk"
)

// spanningSize is the size of a file that takes three frames.
const spanningSize = 9 << 20

var someTime = time.Unix(1_234_567_890, 123_456_700)

func check(tb testing.TB, err error) {
	tb.Helper()
	if err != nil {
		tb.Fatal(err)
	}
}

func stat(tb testing.TB, path string) fs.FileInfo {
	tb.Helper()
	info, err := os.Lstat(path)
	check(tb, err)
	return info
}

// linkTo describes a symbolic link in a tree. On Windows, where making one takes a privilege, it describes a file.
func linkTo(target string) string {
	if runtime.GOOS == "windows" {
		return target
	}
	return "-> " + target
}

// A tree describes files by path. A path that ends with a slash is a directory's, content that starts with "-> " makes a
// symbolic link, and with "=> " a hard link.
type tree map[string]string

func (files tree) paths() []string { return slices.Sorted(maps.Keys(files)) }

// create makes the tree in a new directory.
func (files tree) create(tb testing.TB) string {
	tb.Helper()
	dir := tb.TempDir()
	for _, name := range files.paths() {
		path := filepath.Join(dir, name)
		check(tb, os.MkdirAll(filepath.Dir(path), 0o755))
		switch content := files[name]; {
		case strings.HasSuffix(name, "/"):
			check(tb, os.MkdirAll(path, 0o755))
		case strings.HasPrefix(content, "-> "):
			check(tb, os.Symlink(content[3:], path))
		case strings.HasPrefix(content, "=> "):
			check(tb, os.Link(filepath.Join(dir, content[3:]), path))
		default:
			check(tb, os.WriteFile(path, []byte(content), 0o644))
		}
	}
	return dir
}

// pack makes an archive of exactly the tree's entries, without the disk.
func (files tree) pack(tb testing.TB, options archive.WriterOptions) []byte {
	tb.Helper()
	return write(tb, options, func(w *archive.Writer) {
		for _, name := range files.paths() {
			h, content := archive.Header{Path: name, Mode: 0o644, ModTime: someTime}, ""
			switch value := files[name]; {
			case strings.HasSuffix(name, "/"):
				h.Type, h.Path, h.Mode = archive.TypeDir, name[:len(name)-1], 0o755
			case strings.HasPrefix(value, "-> "):
				h.Type, h.Target = archive.TypeSymlink, value[3:]
			case strings.HasPrefix(value, "=> "):
				h.Type, h.Target = archive.TypeHardLink, value[3:]
			default:
				content = value
			}
			check(tb, w.WriteHeader(&h))
			_, err := io.WriteString(w, content)
			check(tb, err)
		}
	})
}

func write(tb testing.TB, options archive.WriterOptions, fill func(*archive.Writer)) []byte {
	tb.Helper()
	var out bytes.Buffer
	w, err := archive.NewWriter(context.Background(), &out, options)
	check(tb, err)
	fill(w)
	check(tb, w.Close())
	return out.Bytes()
}

// readTree describes a directory. Of the directories in it, it lists only the empty ones.
func readTree(tb testing.TB, dir string) tree {
	tb.Helper()
	files := tree{}
	var infos []fs.FileInfo
	var names []string
	check(tb, filepath.WalkDir(dir, func(path string, d fs.DirEntry, err error) error {
		if err != nil || path == dir {
			return err
		}
		name := filepath.ToSlash(path[len(dir)+1:])
		delete(files, name[:strings.LastIndex(name, "/")+1])
		info, err := os.Lstat(path) // under Wine, a listing has no identities
		check(tb, err)
		var content []byte
		switch first := slices.IndexFunc(infos, func(other fs.FileInfo) bool { return os.SameFile(info, other) }); {
		case d.IsDir():
			files[name+"/"] = ""
		case first >= 0:
			files[name] = "=> " + names[first]
		case d.Type() == fs.ModeSymlink:
			files[name], err = os.Readlink(path)
			files[name] = "-> " + files[name]
		default:
			content, err = os.ReadFile(path)
			files[name] = string(content)
		}
		infos, names = append(infos, info), append(names, name)
		return err
	}))
	return files
}

func expectTree(tb testing.TB, dir string, want tree) {
	tb.Helper()
	if got := readTree(tb, dir); !maps.Equal(got, want) {
		tb.Errorf("got the tree %.40q\nwant %.40q", got, want)
	}
}

func expectStrings(tb testing.TB, what string, got []string, want ...string) {
	tb.Helper()
	if !slices.Equal(got, want) {
		tb.Errorf("%s: got %q, want %q", what, got, want)
	}
}

// problems collects what a monitor is told.
type problems []disk.Problem

func (ps *problems) add(p disk.Problem) { *ps = append(*ps, p) }

// expect takes for each problem its severity and the start of its message.
func (ps problems) expect(tb testing.TB, want ...string) {
	tb.Helper()
	var got []string
	for _, p := range ps {
		got = append(got, fmt.Sprint([]string{"notice", "incomplete", "damaged", "refused"}[p.Severity], " ", p))
	}
	if !slices.EqualFunc(got, want, strings.HasPrefix) {
		tb.Errorf("got the problems %.200q\nwant %.200q", got, want)
	}
}

func add(tb testing.TB, opts disk.AddOptions, paths ...string) (data []byte, found problems) {
	tb.Helper()
	opts.Problem = found.add
	data = write(tb, archive.WriterOptions{}, func(w *archive.Writer) {
		check(tb, disk.Add(context.Background(), w, paths, opts))
	})
	return data, found
}

func extractInto(tb testing.TB, dir string, src io.Reader, opts disk.ExtractOptions) (found problems) {
	tb.Helper()
	opts.Problem = found.add
	check(tb, disk.Extract(context.Background(), src, dir, opts))
	return found
}

// extract restores an archive in a new directory, and expects no problem.
func extract(tb testing.TB, data []byte, opts disk.ExtractOptions) string {
	tb.Helper()
	dir := tb.TempDir()
	extractInto(tb, dir, bytes.NewReader(data), opts).expect(tb)
	return dir
}

// pipe hides that data can be read at any offset.
func pipe(data []byte) io.Reader { return struct{ io.Reader }{bytes.NewReader(data)} }

// headers returns an archive's entries in the order of its frames.
func headers(tb testing.TB, data []byte) (all []archive.Header) {
	tb.Helper()
	r := archive.NewStreamReader(context.Background(), bytes.NewReader(data), archive.ReaderOptions{})
	for {
		h, err := r.Next()
		if errors.Is(err, io.EOF) {
			return all
		}
		check(tb, err)
		all = append(all, *h)
	}
}

func entryNames(tb testing.TB, data []byte) (names []string) {
	tb.Helper()
	for _, h := range headers(tb, data) {
		names = append(names, h.Path)
	}
	return names
}

func selection(tb testing.TB, paths []string, exclude ...string) *disk.Selection {
	tb.Helper()
	s, err := disk.NewSelection(paths, exclude)
	check(tb, err)
	return s
}

// noise returns incompressible content, the same for the same size.
func noise(size int) string {
	data := make([]byte, size)
	_, _ = rand.NewChaCha8([32]byte{byte(size)}).Read(data)
	return string(data)
}
