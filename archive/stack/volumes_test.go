package stack_test

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"math/rand/v2"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"testing/fstest"

	"github.com/harc-format/harc/archive"
	"github.com/harc-format/harc/archive/disk"
	"github.com/harc-format/harc/archive/place"
	"github.com/harc-format/harc/archive/remote"
	"github.com/harc-format/harc/archive/stack"
)

func noise(size int) []byte {
	data := make([]byte, size)
	_, _ = rand.NewChaCha8([32]byte{}).Read(data)
	return data
}

// served returns the URL of a folder, the options that open it, and the paths that have been asked for.
func served(t *testing.T, dir string) (string, stack.OpenOptions, *sync.Map) {
	asked := new(sync.Map)
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		asked.Store(r.URL.Path, true)
		http.FileServerFS(os.DirFS(dir)).ServeHTTP(w, r)
	}))
	t.Cleanup(server.Close)
	return server.URL, stack.OpenOptions{Schemes: []place.Scheme{remote.Scheme(remote.Options{})}}, asked
}

func writeVolumes(t *testing.T, name string, data []byte, size int64) *stack.Output {
	out := must(stack.CreateOutput(t.Context(), name, stack.CreateOptions{VolumeSize: size, NoSync: true}))
	must(out.Write(data))
	return out
}

func TestAnySetReadsBackWithAnyVolumeMissing(t *testing.T) {
	const size = 10
	for _, length := range []int{1, size, size + 1, 2 * size, 7*size + 3, 12 * size} {
		dir, data := t.TempDir(), noise(length)
		check(t, writeVolumes(t, dir+"/a", data, size).Commit())
		count := (length + size - 1) / size
		if files := must(os.ReadDir(dir)); len(files) != count {
			t.Fatalf("%d bytes give %v", length, files)
		}
		url, options, _ := served(t, dir)
		for missing := range count { // 0 stands for none
			want, name := bytes.Clone(data), fmt.Sprintf("%s/a.%03d", dir, missing)
			if missing > 0 {
				check(t, os.Rename(name, name+"-away"))
				clear(want[(missing-1)*size:][:size])
			}
			for _, folder := range []string{dir, url} {
				s := must(stack.OpenStored(t.Context(), folder+"/a.001", options))
				got, err := io.ReadAll(s.Source())
				if sizeIsLost := missing == 1 && count == 2; err != nil || !sizeIsLost && !bytes.Equal(got, want) {
					t.Errorf("%s: %d bytes without volume %d read as %d: %v", folder, length, missing, len(got), err)
				}
				if named := s.Explain(archive.ErrDamaged).Error(); missing > 0 && !strings.Contains(named, filepath.Base(name)+" is missing") {
					t.Errorf("%s: without volume %d: %s", folder, missing, named)
				}
				check(t, s.Close())
			}
			if missing > 0 {
				check(t, os.Rename(name+"-away", name))
			}
		}
	}
}

func TestOneFileNeedsFewVolumes(t *testing.T) {
	dir, files := t.TempDir(), fstest.MapFS{}
	for i := range 100 {
		files[fmt.Sprint(i)] = &fstest.MapFile{Data: noise(10_000 + i)}
	}
	create(t, dir+"/a", files, stack.CreateOptions{VolumeSize: 10_000, NoSync: true, Writer: archive.WriterOptions{Independent: true}})
	url, options, asked := served(t, dir)
	a := must(stack.Open(t.Context(), url+"/a.001", options))
	got, err := fs.ReadFile(must(a.Reader(archive.ReaderOptions{})), "42")
	check(t, err, a.Close())
	var volumes int
	for range asked.Range {
		volumes++
	}
	if !bytes.Equal(got, files["42"].Data) || volumes > 20 {
		t.Errorf("got %d bytes, from %d of 100 volumes", len(got), volumes)
	}
}

func TestOfTwoSetsOfOneNameOnlyOneAppears(t *testing.T) {
	dir := t.TempDir()
	slow := writeVolumes(t, dir+"/a", noise(50), 10)
	check(t, writeVolumes(t, dir+"/a", noise(15), 10).Commit())
	if err := slow.Commit(); !errors.Is(err, disk.ErrExists) || len(must(os.ReadDir(dir))) != 2 {
		t.Errorf("got %v, and %v", err, must(os.ReadDir(dir)))
	}
}
