package unpack_test

import (
	"bytes"
	"errors"
	"io"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/harc-format/harc/archive"
	"github.com/harc-format/harc/archive/internal/index"
	"github.com/harc-format/harc/archive/internal/unpack"
	"github.com/harc-format/harc/archive/source"
	"github.com/harc-format/harc/format"
)

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// testArchive has the files a to e. The second and the fourth span three frames each.
func testArchive(t *testing.T) (data []byte, content map[string][]byte) {
	var out bytes.Buffer
	w, err := archive.NewWriter(t.Context(), &out, archive.WriterOptions{})
	check(t, err)
	content, random := map[string][]byte{}, rand.NewChaCha8([32]byte{})
	for i, size := range []int{10, 9 << 20, 20, 8 << 20, 30} {
		path := string(rune('a' + i))
		content[path] = make([]byte, size)
		_, _ = random.Read(content[path])
		check(t, w.WriteHeader(&archive.Header{Path: path}))
		_, err := w.Write(content[path])
		check(t, err)
	}
	check(t, w.Close())
	return out.Bytes(), content
}

// scan returns the content of the files that are wanted, and the frames that were read.
func scan(t *testing.T, src io.Reader, options unpack.Options) (content map[string][]byte, frames int, err error) {
	options.KeepData = true
	scanner := unpack.NewScanner(t.Context(), source.New(t.Context(), src), options)
	defer scanner.Close()
	for content = map[string][]byte{}; ; frames++ {
		batch, err := scanner.Next()
		if err != nil {
			return content, frames, err
		}
		for _, p := range batch.Pieces {
			if check(t, p.Err); !p.Skip {
				content[p.Path] = append(content[p.Path], p.Data...)
			}
		}
	}
}

func selectionOf(t *testing.T, data []byte, paths []string) *unpack.Selection {
	x, err := index.Open(source.New(t.Context(), bytes.NewReader(data)))
	check(t, err)
	selection := unpack.NewSelection(x)
	for _, path := range paths {
		it, err := x.Lookup(path)
		check(t, err)
		selection.Add(it)
	}
	return selection
}

func TestEveryWayOfChoosingGivesTheSameFiles(t *testing.T) {
	data, content := testArchive(t)
	for _, test := range []struct {
		paths  []string
		frames int // that a selection needs
	}{{nil, 0}, {[]string{"c"}, 1}, {[]string{"e", "a"}, 2}, {[]string{"b"}, 3}, {[]string{"a", "d"}, 4}} {
		want := func(it *format.Item) bool { return slices.Contains(test.paths, it.Path) }
		plan := func(b *unpack.Batch) (unpack.Task, error) {
			for i := range b.Pieces {
				if p := &b.Pieces[i]; !p.Continued {
					p.Skip = !want(p.Item)
				}
			}
			return nil, nil
		}
		for _, options := range []unpack.Options{{Want: want}, {Plan: plan}, {Selection: selectionOf(t, data, test.paths)}} {
			got, frames, err := scan(t, bytes.NewReader(data), options)
			if !errors.Is(err, io.EOF) || len(got) != len(test.paths) || options.Selection != nil && frames != test.frames {
				t.Errorf("%v: %d files from %d frames, %v", test.paths, len(got), frames, err)
			}
			for _, path := range test.paths {
				if !bytes.Equal(got[path], content[path]) {
					t.Errorf("%v: %s differs", test.paths, path)
				}
			}
		}
	}
}

func TestLimitsCountOnlyWhatIsWanted(t *testing.T) {
	data, _ := testArchive(t)
	for size, want := range map[int64]error{20: io.EOF, 19: format.ErrLimit} {
		for _, options := range []unpack.Options{
			{Want: func(it *format.Item) bool { return it.Path == "c" }},
			{Selection: selectionOf(t, data, []string{"c"})},
		} {
			options.Limits = unpack.Limits{MaxSize: size, MaxEntries: 1}
			if _, _, err := scan(t, bytes.NewReader(data), options); !errors.Is(err, want) {
				t.Errorf("a limit of %d bytes gives %v", size, err)
			}
		}
	}
}

// A notingTask notes its number when it is committed, if it has seen data before.
type notingTask struct {
	batch     *unpack.Batch
	number    int
	hadData   bool
	committed *[]int
}

func (n *notingTask) Write(int) { n.hadData = len(n.batch.Pieces[0].Data) > 0 }

func (n *notingTask) Commit() error {
	if n.hadData {
		*n.committed = append(*n.committed, n.number)
	}
	return nil
}

func TestStepsSeeEachBatchInTurn(t *testing.T) {
	data, _ := testArchive(t)
	var planned int
	var committed []int
	check(t, unpack.Run(t.Context(), source.New(t.Context(), bytes.NewReader(data)), unpack.Options{
		Jobs: 3,
		Plan: func(b *unpack.Batch) (unpack.Task, error) {
			planned++
			return &notingTask{batch: b, number: planned, committed: &committed}, nil
		},
	}))
	if want := []int{1, 2, 3, 4, 5}; !slices.Equal(committed, want) {
		t.Errorf("committed %v, want %v", committed, want)
	}
}
