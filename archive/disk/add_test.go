//go:build unix

package disk_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/harc-format/harc/archive"
	"github.com/harc-format/harc/archive/disk"
	"github.com/harc-format/harc/format"
)

func TestOperands(t *testing.T) {
	dir := tree{"in/a/x": "1", "in/a/y/z": "2", "in/a.b": "3", "in/link": "-> a", "a.b": "other", "out": "4"}.create(t)
	all := []string{"a", "a/x", "a/y", "a/y/z"}
	tests := []struct {
		name                  string
		paths, want, problems []string
	}{
		{"dot", []string{"."}, append(all, "a.b", "link"), nil},
		{"overlap", []string{"a/y/z", "./a/", "a//x", "a", "a/y/../x"}, all, nil},
		{"parent", []string{"../out", "../in/a.b"}, []string{"in/a.b", "out"}, []string{"notice ../out: leading"}},
		{"absolute", []string{dir + "/out"}, []string{dir[1:] + "/out"}, []string{"notice " + dir}},
		{"clash", []string{".", "../a.b"}, append(all, "a.b", "link"), []string{"notice", "incomplete ../a.b: left out: a different"}},
		{"merge", []string{".", "../in/a/x"}, append(all, "a.b", "in/a/x", "link"), []string{"notice"}},
		{"missing", []string{"nope", "", "a.b"}, []string{"a.b"}, []string{"incomplete : ", "incomplete nope: no such"}},
		{"trailing blanks", []string{"a.b \t", "no "}, []string{"a.b"}, []string{"notice a.b: spaces", "incomplete no : no such"}},
		{"through a link", []string{"link/y/"}, []string{"link/y", "link/y/z"}, nil},
		{"below a link", []string{"link", "link/x"}, []string{"link"}, []string{"incomplete link/x: an entry"}},
	}
	for _, test := range tests {
		t.Run(test.name, func(t *testing.T) {
			data, found := add(t, disk.AddOptions{Dir: dir + "/in"}, test.paths...)
			expectStrings(t, "entries", entryNames(t, data), test.want...)
			found.expect(t, test.problems...)
		})
	}
}

func TestAddOnly(t *testing.T) {
	dir := tree{"a/x": "", "a/y/z": "", "a.b": "", "ab/x": "", "c/loop": "-> ..", "d/x": ""}.create(t)
	for _, only := range [][]string{nil, {"a/y/z"}, {"a", "a/y/z", "a.b", "d/x"}, {"ab", "d", "s"}} {
		// The loop would be a problem, if its directory were entered.
		var found problems
		opts := disk.AddOptions{Dir: dir, Dereference: true, Stream: strings.NewReader(""), StreamName: "s", Monitor: disk.Monitor{Problem: found.add}}
		unsorted := slices.Clone(only)
		slices.Reverse(unsorted)
		data := write(t, archive.WriterOptions{}, func(w *archive.Writer) {
			check(t, disk.AddOnly(t.Context(), w, []string{".", "a/y"}, unsorted, opts))
		})
		expectStrings(t, "entries", entryNames(t, data), only...)
		found.expect(t)
	}
}

func TestExclude(t *testing.T) {
	dir := tree{"a.o": "", "build": "", "src/a.o": "", "src/build/x": "", "src/m.c": ""}.create(t)
	for pattern, want := range map[string]string{
		"*.o":           "build src src/build src/build/x src/m.c",
		"build":         "a.o src src/a.o src/m.c",
		"build/":        "a.o build src src/a.o src/m.c",
		"./a.o":         "build src src/a.o src/build src/build/x src/m.c",
		"src/*.{o,c}":   "a.o build src src/build src/build/x",
		"**/build/[wx]": "a.o build src src/a.o src/build src/m.c",
	} {
		// Naming a file does not bring it back.
		data, found := add(t, disk.AddOptions{Dir: dir, Exclude: []string{pattern}}, ".", "src/build/x")
		expectStrings(t, pattern, entryNames(t, data), strings.Fields(want)...)
		found.expect(t)
	}
	if _, err := disk.Size(t.Context(), []string{dir}, disk.AddOptions{Exclude: []string{"[a"}}); !errors.Is(err, disk.ErrPattern) {
		t.Errorf("got %v, want ErrPattern", err)
	}
}

func TestPatternsInLegacyCodePages(t *testing.T) {
	dir := tree{"café.txt": "", "cafe.txt": "", "naïve.doc": "", "src/данные/x": "", "表示.log": ""}.create(t)
	for pattern, meant := range map[string]string{
		"caf\xe9.txt":                   "café.txt",
		"*\xef*.doc":                    "naïve.doc",
		"caf[\xe8\xe9].txt":             "café.txt",
		"src/\xe4\xe0\xed\xed\xfb\xe5/": "src/данные",
		"\x95\x5c\x8e\xa6.log":          "表示.log", // Shift-JIS, with a backslash as a second byte
	} {
		_, found := add(t, disk.AddOptions{Dir: dir, Exclude: []string{pattern}}, ".")
		found.expect(t, "incomplete "+meant+": not excluded, though the pattern")
	}
	_, found := add(t, disk.AddOptions{Dir: dir, Exclude: []string{"th\xe9.pdf"}}, ".")
	found.expect(t)

	_, found = add(t, disk.AddOptions{Dir: dir}, "caf\xe9.txt")
	found.expect(t, "incomplete caf\xe9.txt: no such file or directory, perhaps because it is not in UTF-8")

	_, err := disk.Size(t.Context(), []string{dir}, disk.AddOptions{Exclude: []string{"\x95\x5c"}})
	if !errors.Is(err, disk.ErrPattern) || !strings.Contains(err.Error(), "UTF-8") {
		t.Errorf("a pattern that ends in half a character gives %v", err)
	}
}

func TestDereference(t *testing.T) {
	dir := tree{"d/file": "data", "d/up": "-> ..", "dangling": "-> nowhere", "self": "-> self", "to-dir": "-> d", "to-file": "-> d/file"}.create(t)
	data, found := add(t, disk.AddOptions{Dir: dir, Dereference: true}, ".")
	found.expect(t, "incomplete d/up: left out: it leads back", "incomplete dangling", "incomplete self", "incomplete to-dir/up")
	expectTree(t, extract(t, data, disk.ExtractOptions{}), tree{"d/file": "data", "to-dir/file": "data", "to-file": "data"})
}

func TestStream(t *testing.T) {
	dir := tree{"d/a": "1", "d/z": "2"}.create(t)
	data, found := add(t, disk.AddOptions{Dir: dir, Stream: strings.NewReader("piped"), StreamName: "./d/m"}, "d")
	found.expect(t)
	expectTree(t, extract(t, data, disk.ExtractOptions{}), tree{"d/a": "1", "d/m": "piped", "d/z": "2"})

	_, found = add(t, disk.AddOptions{Dir: dir, Stream: strings.NewReader("piped"), StreamName: "d/a"}, "d")
	found.expect(t, "incomplete d/a: the stream is left out")

	if _, err := disk.Size(t.Context(), nil, disk.AddOptions{Stream: os.Stdin, StreamName: "."}); !errors.Is(err, fs.ErrInvalid) {
		t.Errorf("got %v, want ErrInvalid", err)
	}
}

func TestReadFailsMidway(t *testing.T) {
	failAfter := func(size int) disk.AddOptions {
		return disk.AddOptions{StreamName: "s", Stream: io.MultiReader(strings.NewReader(noise(size)), iotest.ErrReader(errors.New("bad sector")))}
	}
	data, found := add(t, failAfter(100))
	found.expect(t, "incomplete s: bad sector")
	expectStrings(t, "entries", entryNames(t, data))

	dropped := iotest.ErrReader(fmt.Errorf("connection dropped: %w", io.EOF))
	data, found = add(t, disk.AddOptions{StreamName: "s", Stream: io.MultiReader(strings.NewReader("half"), dropped)})
	found.expect(t, "incomplete s: connection dropped")
	expectStrings(t, "entries", entryNames(t, data))

	data, found = add(t, failAfter(spanningSize))
	found.expect(t, "incomplete s: only the first 9437184 bytes are stored: bad sector")
	expectStrings(t, "entries", entryNames(t, data), "s")
}

// writerFunc lets a test act when the first frame is written, which is in the middle of reading a large file.
type writerFunc func([]byte) (int, error)

func (f writerFunc) Write(p []byte) (int, error) { return f(p) }

func TestFilesThatChange(t *testing.T) {
	for name, change := range map[string]func(path string) error{
		"grows":     func(path string) error { return os.Truncate(path, 1<<40) },
		"shrinks":   func(path string) error { return os.Truncate(path, 10) },
		"rewritten": func(path string) error { return os.Chtimes(path, someTime, someTime) },
	} {
		t.Run(name, func(t *testing.T) {
			dir := tree{"a": noise(spanningSize), "b-vanishes": "", "c-turns-fifo": "", "d": "stays"}.create(t)
			var out bytes.Buffer
			w, err := archive.NewWriter(t.Context(), writerFunc(func(p []byte) (int, error) {
				if len(p) > 1<<20 && out.Len() < 1<<20 {
					check(t, errors.Join(change(dir+"/a"), os.Remove(dir+"/b-vanishes"), os.Remove(dir+"/c-turns-fifo"), mkfifo(dir+"/c-turns-fifo")))
				}
				return out.Write(p)
			}), archive.WriterOptions{Jobs: 1})
			check(t, err)
			var found problems
			check(t, disk.Add(t.Context(), w, []string{"."}, disk.AddOptions{Dir: dir, Monitor: disk.Monitor{Problem: found.add}}))
			check(t, w.Close())
			found.expect(t, "incomplete a: changed while", "incomplete b-vanishes: no such file")
			expectStrings(t, "entries", entryNames(t, out.Bytes()), "a", "c-turns-fifo", "d")
		})
	}
}

func TestLinkedFileThatChangesBetweenItsNames(t *testing.T) {
	dir := tree{"a": "old", "b": "=> a", "c": "=> a"}.create(t)
	data, _ := add(t, disk.AddOptions{Dir: dir, Monitor: disk.Monitor{Entry: func(h *archive.Header) {
		if h.Path == "a" {
			check(t, os.WriteFile(dir+"/a", []byte("newer"), 0))
		}
	}}}, ".")
	expectTree(t, extract(t, data, disk.ExtractOptions{}), tree{"a": "old", "b": "newer", "c": "=> b"})
}

// Whatever overlaps there are among the operands, the archive has their union, in path order.
func TestOperandsGiveTheirUnion(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	files := tree{}
	for range 60 {
		path := ""
		for range 1 + random.IntN(4) {
			path += []string{"a/", "a.b/", "a-/", "b/"}[random.IntN(4)]
		}
		files[path+"file"] = ""
	}
	dir := files.create(t)
	everything, _ := add(t, disk.AddOptions{Dir: dir}, ".")
	all := entryNames(t, everything)
	if !slices.IsSortedFunc(all, format.ComparePaths) {
		t.Errorf("not in path order: %q", all)
	}
	for range 20 {
		operands := make([]string, 1+random.IntN(12))
		for i := range operands {
			operands[i] = all[random.IntN(len(all))]
		}
		want := slices.DeleteFunc(slices.Clone(all), func(path string) bool {
			return !slices.ContainsFunc(operands, func(op string) bool { return strings.HasPrefix(path+"/", op+"/") })
		})
		data, found := add(t, disk.AddOptions{Dir: dir}, operands...)
		found.expect(t)
		expectStrings(t, strings.Join(operands, " "), entryNames(t, data), want...)
	}
}

func TestFailureOfTheArchiveEndsTheWork(t *testing.T) {
	dir := tree{"a": noise(spanningSize), "b": ""}.create(t)
	full := errors.New("full")
	w, err := archive.NewWriter(t.Context(), writerFunc(func([]byte) (int, error) { return 0, full }), archive.WriterOptions{Jobs: 1})
	check(t, err)
	var found problems
	if err := disk.Add(t.Context(), w, []string{"."}, disk.AddOptions{Dir: dir, Monitor: disk.Monitor{Problem: found.add}}); !errors.Is(err, full) {
		t.Errorf("got %v", err)
	}
	found.expect(t)

	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := disk.Size(ctx, []string{dir}, disk.AddOptions{}); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}

func TestArchiveNeverTakesInItself(t *testing.T) {
	dir := tree{"a.harc": "old", "kept.harc": "=> a.harc", "z": "z"}.create(t)
	out, err := disk.CreateOutput(filepath.Join(dir, "a.harc"), disk.OutputOptions{Force: true})
	check(t, err)
	data, found := add(t, disk.AddOptions{Dir: dir, Output: out}, ".")
	out.Abort()
	found.expect(t, "notice a.harc: skipped")
	expectStrings(t, "entries", entryNames(t, data), "kept.harc", "z")

	redirected, err := os.Open(filepath.Join(dir, "z"))
	check(t, err)
	out, err = disk.NewOutput(redirected)
	check(t, errors.Join(err, redirected.Close()))
	_, found = add(t, disk.AddOptions{Dir: dir, Output: out}, ".")
	found.expect(t, "notice z: skipped")
}

func TestSizeAndProgress(t *testing.T) {
	dir := tree{"a": "12345", "b": "=> a", "d/c": "123", "skip": "1"}.create(t)
	var added, extracted disk.Progress
	opts := disk.AddOptions{Dir: dir, Exclude: []string{"skip"}, Monitor: disk.Monitor{Progress: &added}}
	if size, err := disk.Size(t.Context(), []string{"."}, opts); size != 8 || err != nil {
		t.Errorf("Size = %d, %v; want 8", size, err)
	}
	data, _ := add(t, opts, ".")
	var done []string
	extract(t, data, disk.ExtractOptions{Monitor: disk.Monitor{Progress: &extracted, Entry: func(h *archive.Header) { done = append(done, h.Path) }}})
	expectStrings(t, "entries", done, "a", "b", "d", "d/c")
	for _, p := range []*disk.Progress{&added, &extracted} {
		if got := [...]int64{p.Entries.Load(), p.Files.Load(), p.Bytes.Load()}; got != [...]int64{4, 2, 8} {
			t.Errorf("entries, files and bytes are %v", got)
		}
	}
}

func TestPrefix(t *testing.T) {
	options := disk.AddOptions{Dir: tree{"a": "1", "b": "=> a", "left": ""}.create(t), Prefix: "x/y", Exclude: []string{"./left"}}
	options.Stream, options.StreamName = strings.NewReader("2"), "piped"
	data, found := add(t, options, ".")
	found.expect(t)
	expectTree(t, extract(t, data, disk.ExtractOptions{}), tree{"x/y/a": "1", "x/y/b": "=> x/y/a", "x/y/piped": "2"})

	scanErr := disk.Scan(t.Context(), []string{"."}, options, func(*disk.Found) error { return nil })
	options.Prefix = "../x"
	write(t, archive.WriterOptions{}, func(w *archive.Writer) {
		if err := disk.Add(t.Context(), w, []string{"."}, options); !errors.Is(err, fs.ErrInvalid) || !errors.Is(scanErr, fs.ErrInvalid) {
			t.Errorf("a bad prefix: %v; a scan: %v", err, scanErr)
		}
	})
}
