package disk_test

import (
	"bytes"
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"slices"
	"testing"

	"golang.org/x/sys/unix"

	"github.com/harc-format/harc/archive"
	"github.com/harc-format/harc/archive/disk"
	"github.com/harc-format/harc/codec"
)

func TestUnreadableIgnoreRules(t *testing.T) {
	if !becomeOrdinaryUser(t) {
		return
	}
	dir := tree{".git/index": "", ".git/info/exclude": "", ".gitignore": "*.key", "a/x.key": "", "b/y": ""}.create(t)
	for _, name := range []string{".git/index", ".git/info/exclude", ".gitignore"} {
		check(t, os.Chmod(dir+"/"+name, 0))
	}
	_, found := add(t, disk.AddOptions{Dir: dir, GitIgnore: true}, "a", "b")
	found.expect(t, "incomplete "+dir+"/.git/index: files that git tracks", "incomplete "+dir+"/.git/info/exclude: cannot read the ignore rules",
		"incomplete "+dir+"/.gitignore: cannot read the ignore rules")
}

func TestPatternMatchesNamesInItsOwnCodePage(t *testing.T) {
	dir := tree{"caf\xe9": "", "th\xe9": ""}.create(t)
	data, found := add(t, disk.AddOptions{Dir: dir, Exclude: []string{"caf\xe9"}}, ".")
	found.expect(t)
	expectStrings(t, "entries", entryNames(t, data), "th\xe9")
}

// variedTree reaches every limit of reading ahead: it is deep and bushy, and has many files, large files and links.
func variedTree(t *testing.T) string {
	random, data := rand.New(rand.NewPCG(3, 4)), noise(5<<20)
	files := tree{"a-first": "linked", "huge": data, "sparse": "start"}
	for i := range 700 {
		path := ""
		for range random.IntN(9) {
			path += fmt.Sprint("d", random.IntN(5), "/")
		}
		files[fmt.Sprint(path, "f", i)] = []string{"", "-> nowhere", "=> a-first", data[:random.IntN(9000)], data[:4096]}[random.IntN(5)]
	}
	for i := range 40 {
		files[fmt.Sprint("large/", i)] = data[:512<<10-20+i]
	}
	dir := files.create(t)
	check(t, errors.Join(os.Truncate(dir+"/sparse", 100_000), unix.Mknod(dir+"/d2/socket", unix.S_IFSOCK|0o600, 0)))
	return dir
}

func openDescriptors(t *testing.T) int {
	entries, err := os.ReadDir("/proc/self/fd")
	check(t, err)
	return len(entries)
}

func TestReadingAhead(t *testing.T) {
	dir := variedTree(t)
	before, most := openDescriptors(t), 0
	run := func(jobs int) (data []byte, reports []string) {
		monitor := disk.Monitor{
			Problem: func(p disk.Problem) { reports = append(reports, p.Error()) },
			Entry: func(h *archive.Header) {
				reports, most = append(reports, fmt.Sprint(*h)), max(most, openDescriptors(t))
			},
		}
		return write(t, archive.WriterOptions{Jobs: jobs, Method: codec.Store}, func(w *archive.Writer) {
			check(t, disk.Add(t.Context(), w, []string{".", "d3/missing"}, disk.AddOptions{Dir: dir, Exclude: []string{"d1/d1"}, Monitor: monitor}))
		}), reports
	}
	wantData, wantReports := run(1)
	if data, reports := run(4); !bytes.Equal(data, wantData) || !slices.Equal(reports, wantReports) {
		t.Error("the archive or the reports differ from those with one job")
	}
	if most-before >= 50 {
		t.Errorf("%d descriptors were in use", most-before)
	}

	full := errors.New("full")
	w, err := archive.NewWriter(t.Context(), writerFunc(func([]byte) (int, error) { return 0, full }), archive.WriterOptions{Jobs: 2})
	check(t, err)
	if err := disk.Add(t.Context(), w, []string{"."}, disk.AddOptions{Dir: dir}); !errors.Is(err, full) {
		t.Errorf("got %v from a destination that fails", err)
	}
	if left := openDescriptors(t) - before; left > 0 {
		t.Errorf("%d descriptors were left open", left)
	}
}
