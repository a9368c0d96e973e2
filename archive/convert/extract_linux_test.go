package convert_test

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/cespare/xxhash/v2"

	"github.com/harc-format/harc/archive"
	"github.com/harc-format/harc/archive/convert"
	"github.com/harc-format/harc/archive/disk"
)

// extractDirectly extracts a tar or zip archive, and returns the paths of the problems.
func extractDirectly(t *testing.T, src io.Reader, dir string, opts disk.ExtractOptions) (problems []string, err error) {
	r, err := convert.NewReader(t.Context(), src, convert.ReaderOptions{})
	must(t, err)
	defer func() { must(t, r.Close()) }()
	opts.Problem = func(p disk.Problem) { problems = append(problems, p.Error()) }
	return problems, disk.ExtractEntries(t.Context(), r, dir, opts)
}

// describeDirectory has a line for each file below root. Only directories whose mode is that of makeTar show their time.
func describeDirectory(t *testing.T, root string) (lines []string) {
	must(t, filepath.Walk(root, func(path string, info fs.FileInfo, err error) error {
		if err != nil || path == root {
			return err
		}
		line := fmt.Sprint(path[len(root):], " ", info.Mode())
		if info.ModTime().Unix() < 1.5e9 {
			line += fmt.Sprint(" ", info.ModTime().Unix())
		}
		target, _ := os.Readlink(path)
		if info.Mode().IsRegular() {
			content, err := os.ReadFile(path)
			must(t, err)
			target = fmt.Sprint(xxhash.Sum64(content), info.Sys().(*syscall.Stat_t).Nlink)
		}
		lines = append(lines, line+" "+target)
		return nil
	}))
	return lines
}

func TestDirectExtractionEqualsThatOfTheConversion(t *testing.T) {
	random, large := rand.New(rand.NewPCG(1, 2)), string(noise(1100<<10))
	sources := [][]byte{
		convertOnce(t, sparseHarc(t), convert.Options{}).output,
		convertOnce(t, makeHarc(t, []any{"a", []byte(large), int64(1 << 20), []byte(large), int64(5000)}), convert.Options{}).output,
		makeZip(t, zipMember{name: "a", content: large}, zipMember{name: "b", content: large[:512<<10]}, zipMember{name: "a", content: "2"}),
	}
	for range 40 {
		name := func() string { return []string{"a", "b", "c", "a/a", "a/b", "b/a"}[random.IntN(6)] }
		members := make([]member, 12)
		for i := range members {
			members[i] = []member{file(name(), fmt.Sprint(i)), dir(name()), link(name(), name()), symlink(name(), name())}[random.IntN(4)]
		}
		members[random.IntN(12)] = file(name(), large[:random.IntN(len(large))])
		sources = append(sources, makeTar(t, members...))
	}
	for i, source := range sources {
		direct, converted := t.TempDir(), t.TempDir()
		opts := disk.ExtractOptions{Reader: archive.ReaderOptions{Jobs: 1 + i%3}}
		problems, err := extractDirectly(t, asPipe(source), direct, opts)
		must(t, errors.Join(err, disk.Extract(t.Context(), bytes.NewReader(convertOnce(t, source, convert.Options{}).output), converted, opts)))
		if got, want := describeDirectory(t, direct), describeDirectory(t, converted); !slices.Equal(got, want) || problems != nil {
			t.Errorf("source %d gives\n%s\nand not\n%s\n%q", i, strings.Join(got, "\n"), strings.Join(want, "\n"), problems)
		}
	}
}

func TestDirectExtractionReplacesOnlyItsOwnFiles(t *testing.T) {
	out := t.TempDir()
	must(t, errors.Join(os.WriteFile(out+"/a", []byte("mine"), 0o600), os.Mkdir(out+"/d", 0o700)))
	source := makeTar(t, file("top/a", "1"), dir("top/d"), file("top/b", "1"), file("top/a", "2"), file("top/d", ""), file("top/b", "2"))
	problems, err := extractDirectly(t, asPipe(source), out, disk.ExtractOptions{StripComponents: 1})
	a, errA := os.ReadFile(out + "/a")
	b, errB := os.ReadFile(out + "/b")
	_, errD := os.ReadDir(out + "/d")
	if err := errors.Join(err, errA, errB, errD); err != nil || string(a) != "mine" || string(b) != "2" || len(problems) != 3 {
		t.Errorf("a has %q and b %q; problems %q; %v", a, b, problems, err)
	}
}

func TestDirectExtractionLeavesNoPartOfAFile(t *testing.T) {
	large := string(noise(2 << 20))
	asTar, asZip := makeTar(t, file("a", "1"), file("b", large)), makeZip(t, zipMember{name: "a", content: "1"}, zipMember{name: "b", content: large})
	for _, c := range []struct {
		source []byte
		limits archive.ReaderOptions
		want   error
	}{
		{source: asTar[:2000], want: archive.ErrTruncated},
		{source: asTar[:1<<20], want: archive.ErrTruncated},
		{source: flipped(asZip, 1000), want: archive.ErrDamaged},
		{asTar, archive.ReaderOptions{MaxEntries: 1}, archive.ErrLimit},
		{asZip, archive.ReaderOptions{MaxSize: 1 << 20, Jobs: 1}, archive.ErrLimit},
	} {
		out := t.TempDir()
		_, err := extractDirectly(t, asPipe(c.source), out, disk.ExtractOptions{Reader: c.limits})
		if got := describeDirectory(t, out); !errors.Is(err, c.want) || len(got) != 1 {
			t.Errorf("%v: left %q", err, got)
		}
	}
}
