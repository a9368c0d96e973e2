package edit_test

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"maps"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/cespare/xxhash/v2"

	"github.com/harc-format/harc/archive"
	"github.com/harc-format/harc/archive/disk"
	"github.com/harc-format/harc/archive/edit"
)

const frameSize = 15 << 18

func check(tb testing.TB, err error) {
	tb.Helper()
	if err != nil {
		tb.Fatal(err)
	}
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func noise(seed byte, size int) []byte {
	data := make([]byte, size)
	_, _ = rand.NewChaCha8([32]byte{seed}).Read(data)
	return data
}

// A folder is a directory with files in it, each of which gets a new time when it is written.
type folder struct {
	tb    testing.TB
	dir   string
	clock int64
}

func newFolder(tb testing.TB, paths ...string) *folder {
	f := &folder{tb: tb, dir: tb.TempDir()}
	for _, path := range paths {
		f.write(path, []byte("content of "+path))
	}
	return f
}

func (f *folder) path(name string) string { return filepath.Join(f.dir, name) }

func (f *folder) write(name string, data []byte) {
	check(f.tb, os.MkdirAll(filepath.Dir(f.path(name)), 0o755))
	check(f.tb, os.WriteFile(f.path(name), data, 0o644))
	f.touch(name)
}

func (f *folder) touch(name string) {
	f.clock++
	check(f.tb, os.Chtimes(f.path(name), time.Time{}, time.Unix(1e9+f.clock, 0)))
}

func (f *folder) create(options archive.WriterOptions) []byte {
	var out bytes.Buffer
	w := must(archive.NewWriter(f.tb.Context(), &out, options))
	check(f.tb, errors.Join(disk.Add(f.tb.Context(), w, []string{"."}, disk.AddOptions{Dir: f.dir}), w.Close()))
	return out.Bytes()
}

// plan plans an update, of all of the folder unless there are paths, and collects its problems.
func (f *folder) plan(old []byte, opts edit.UpdateOptions, paths ...string) (*edit.Plan, *[]string) {
	problems := new([]string)
	opts.Dir, opts.Problem = f.dir, func(p disk.Problem) { *problems = append(*problems, p.Path) }
	if paths == nil {
		paths = []string{"."}
	}
	plan, err := edit.Update(f.tb.Context(), bytes.NewReader(old), paths, opts)
	check(f.tb, err)
	return plan, problems
}

func write(tb testing.TB, plan *edit.Plan) []byte {
	tb.Helper()
	var out bytes.Buffer
	check(tb, plan.Write(tb.Context(), &out, plan.WriterOptions()))
	_, err := archive.Verify(tb.Context(), bytes.NewReader(out.Bytes()), archive.ReaderOptions{})
	check(tb, err)
	return out.Bytes()
}

// expectChanges ignores directories that are replaced, whose times follow what is in them.
func (f *folder) expectChanges(plan *edit.Plan, want ...string) {
	f.tb.Helper()
	var got []string
	for path, action := range plan.Changes() {
		if info, err := os.Stat(f.path(path)); err != nil || !info.IsDir() || action != edit.Replaced {
			got = append(got, action.String()+" "+path)
		}
	}
	if !slices.Equal(got, want) {
		f.tb.Errorf("the changes are %q, want %q", got, want)
	}
}

// layout hashes data and holes, however they are cut up.
type layout struct {
	xxhash.Digest
	hole int64
}

func (l *layout) WriteHole(length int64) error {
	l.hole += length
	return nil
}

func (l *layout) Write(p []byte) (int, error) {
	if l.hole > 0 {
		_, _ = fmt.Fprintf(&l.Digest, "a hole of %d", l.hole)
		l.hole = 0
	}
	return l.Digest.Write(p)
}

// extracted describes each entry of an archive as extraction would make it. Names of one file show the first of them.
func extracted(tb testing.TB, data []byte) map[string]string {
	tb.Helper()
	described, names := map[string]string{}, map[string][]string{}
	r := archive.NewStreamReader(tb.Context(), bytes.NewReader(data), archive.ReaderOptions{})
	for {
		h, err := r.Next()
		if errors.Is(err, io.EOF) {
			break
		}
		if check(tb, err); h.Type == archive.TypeHardLink {
			names[h.Target] = append(names[h.Target], h.Path)
			continue
		}
		var content layout
		content.Reset()
		must(r.WriteTo(&content))
		names[h.Path] = []string{h.Path}
		described[h.Path] = fmt.Sprint(h.Type, h.Mode, h.UID, h.ModTime.UnixNano(), h.Size, h.Target, h.Xattrs, content.Sum64())
	}
	tree := map[string]string{}
	for path, all := range names {
		for _, name := range all {
			tree[name] = described[path] + " as " + slices.Min(all)
		}
	}
	return tree
}

func expectSameTree(tb testing.TB, got, want []byte) {
	tb.Helper()
	a, b := extracted(tb, got), extracted(tb, want)
	for _, path := range slices.Concat(slices.Sorted(maps.Keys(a)), slices.Sorted(maps.Keys(b))) {
		if a[path] != b[path] {
			tb.Fatalf("%s is %q, want %q", path, a[path], b[path])
		}
	}
}

func content(data []byte, path string) string {
	r := must(archive.NewReader(bytes.NewReader(data), int64(len(data)), archive.ReaderOptions{}))
	f, err := r.OpenEntry(path)
	if err != nil {
		return "missing"
	}
	return string(must(io.ReadAll(f)))
}
