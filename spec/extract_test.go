package spec_test

import (
	"bytes"
	"io"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	"github.com/harc-format/harc/archive"
	"github.com/harc-format/harc/archive/convert"
	"github.com/harc-format/harc/archive/disk"
	"github.com/harc-format/harc/spec/internal/vectors"
)

func TestExtractOnVectors(t *testing.T) {
	for _, way := range []struct {
		name    string
		source  func([]byte) io.Reader
		salvage bool
	}{{"file", asFile, false}, {"pipe", asPipe, false}, {"salvage", asFile, true}} {
		t.Run(way.name, func(t *testing.T) {
			eachVector(t, func(t *testing.T, v vector) {
				if v.Name == deepest {
					t.Skip("os.RemoveAll runs out of file descriptors at this depth")
				}
				if v.Cost != vectors.Small && !*huge {
					t.Skip("makes too much on disk")
				}
				extract(t, v, way.source(v.archive), way.salvage)
			})
		})
	}
}

func extract(t *testing.T, v vector, src io.Reader, salvage bool) {
	parent := t.TempDir()
	dir := filepath.Join(parent, "destination")
	problems := map[string]disk.Problem{}
	options := disk.ExtractOptions{Reader: archive.ReaderOptions{Jobs: 2}, Salvage: salvage, NoSameOwner: true}
	options.Problem = func(p disk.Problem) { problems[p.Path] = p }
	err := disk.Extract(t.Context(), src, dir, options)
	beside, listErr := os.ReadDir(parent)
	check(t, listErr)
	if len(beside) > 0 && (len(beside) > 1 || beside[0].Name() != filepath.Base(dir)) {
		t.Errorf("the destination's parent holds %v", beside)
	}
	if v.Rule != "" {
		if v.Scope <= vectors.Whole || err != nil {
			requireClass(t, err, v.Rule)
		}
		return
	}
	check(t, err)
	// A system need not hold every name or length, but then the entry must be reported.
	mayRefuse := runtime.GOOS != "linux" || strings.HasPrefix(v.Name, "valid/limit-")
	for path, want := range denseFiles(v.entries) {
		if _, reported := problems[path]; reported && mayRefuse {
			continue
		}
		path = filepath.Join(dir, path)
		check(t, os.Chmod(path, 0o600))
		got, err := os.ReadFile(path)
		check(t, err)
		if !bytes.Equal(got, want) {
			t.Errorf("%s: got %.50q, want %.50q", path, got, want)
		}
	}
}

func TestConvertOnVectors(t *testing.T) {
	eachVector(t, func(t *testing.T, v vector) {
		result, err := convert.Convert(t.Context(), io.Discard, asPipe(v.archive), convert.Options{})
		switch {
		case v.Rule == "":
			check(t, err)
			if result.Entries != int64(len(v.entries)) {
				t.Errorf("converted %d entries, want %d", result.Entries, len(v.entries))
			}
		case v.Scope <= vectors.Whole && err == nil:
			t.Errorf("accepted, although rule %s is broken", v.Rule)
		}
	})
}
