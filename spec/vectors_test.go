package spec_test

import (
	"bytes"
	"errors"
	"flag"
	"fmt"
	"iter"
	"os"
	"path/filepath"
	"regexp"
	"runtime/debug"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/harc-format/harc/spec"
	"github.com/harc-format/harc/spec/internal/vectors"
)

var (
	update = flag.Bool("update", false, "write the vectors in testdata again")
	huge   = flag.Bool("huge", false, "also run the vectors that take seconds each")
)

const (
	testdata = "../testdata"

	// maxCommitted is the most that a vector and its outcome take in testdata. Larger ones are only built.
	maxCommitted = 4 << 10
)

// vector is a vector with its bytes and, if it is valid, the entries that the builder put in it.
type vector struct {
	vectors.Vector
	archive []byte
	entries []spec.Entry
}

// lazyVector is built when it is first needed.
type lazyVector struct {
	vectors.Vector
	built func() vector
}

var catalogue = func() (all []lazyVector) {
	for _, v := range vectors.All() {
		all = append(all, lazyVector{v, sync.OnceValue(func() vector {
			a := v.Build()
			if v.Rule != "" {
				return vector{v, a.Bytes, nil}
			}
			return vector{v, a.Bytes, a.Entries()}
		})})
	}
	return all
}()

// vectorsUpTo yields the vectors that cost at most so much.
func vectorsUpTo(cost vectors.Cost) iter.Seq[vector] {
	return func(yield func(vector) bool) {
		for _, v := range catalogue {
			if v.Cost <= cost && !yield(v.built()) {
				return
			}
		}
	}
}

// quick reports whether to leave out what is large: with -short, and under the race detector.
func quick() bool {
	info, ok := debug.ReadBuildInfo()
	return testing.Short() || ok && slices.Contains(info.Settings, debug.BuildSetting{Key: "-race", Value: "true"})
}

// eachVector makes t parallel, and runs a subtest for each vector that there is time for.
func eachVector(t *testing.T, test func(*testing.T, vector)) {
	t.Parallel()
	cost := vectors.Large
	if *huge {
		cost = vectors.Huge
	} else if quick() {
		cost = vectors.Small
	}
	for _, v := range catalogue {
		if v.Cost <= cost {
			t.Run(v.Name, func(t *testing.T) { test(t, v.built()) })
		}
	}
}

// brokenRule returns the rule that err names, or "" for no error.
func brokenRule(err error) string {
	if violation, ok := errors.AsType[*spec.Violation](err); ok {
		return violation.Rule
	}
	return ""
}

func sameEntry(a, b spec.Entry) bool {
	return a.Metadata == b.Metadata && bytes.Equal(a.Data, b.Data) && slices.Equal(a.Holes, b.Holes) && slices.Equal(a.Xattrs, b.Xattrs)
}

func requireEntries(t *testing.T, got, want []spec.Entry) {
	t.Helper()
	for i := range min(len(got), len(want)) {
		if !sameEntry(got[i], want[i]) {
			t.Fatalf("entry %d or its data differs:\n got %.500s\nwant %.500s", i, vectors.Listing(got[i:i+1]), vectors.Listing(want[i:i+1]))
		}
	}
	if len(got) != len(want) {
		t.Fatalf("got %d entries, want %d", len(got), len(want))
	}
}

func TestReferenceOnVectors(t *testing.T) {
	eachVector(t, func(t *testing.T, v vector) {
		entries, err := readReference(v.archive)
		if brokenRule(err) != v.Rule {
			t.Fatalf("got %v, want rule %q: %s", err, v.Rule, v.Reason)
		}
		requireEntries(t, entries, v.entries)
	})
}

func TestVectorNamesDiffer(t *testing.T) {
	seen := map[string]bool{}
	for _, v := range catalogue {
		if seen[v.Name] {
			t.Errorf("two vectors are named %s", v.Name)
		}
		seen[v.Name] = true
	}
}

// TestEveryCheckIsReached requires a vector for each call of require in the reference, which is each clause of a rule.
func TestEveryCheckIsReached(t *testing.T) {
	if quick() {
		t.Skip("needs the large vectors")
	}
	var refusals strings.Builder
	for v := range vectorsUpTo(vectors.Large) {
		if v.Rule != "" {
			_, err := readReference(v.archive)
			fmt.Fprintln(&refusals, err)
		}
	}
	sources, err := filepath.Glob("*.go")
	check(t, err)
	for _, path := range sources {
		source, err := os.ReadFile(path)
		check(t, err)
		for _, call := range regexp.MustCompile(`\trequire\(.*, "(.*)"\)`).FindAllSubmatch(source, -1) {
			if !strings.Contains(refusals.String(), string(call[1])+"\n") {
				t.Errorf("%s: no vector is refused because %s", path, call[1])
			}
		}
	}
}

// committedFiles returns what testdata should hold of the vectors, by path.
func committedFiles(t *testing.T) map[string][]byte {
	if quick() {
		t.Skip("needs the large vectors")
	}
	files := map[string][]byte{}
	for name, base := range vectors.Folder() {
		files[testdata+"/nights/"+name] = base
	}
	for v := range vectorsUpTo(vectors.Large) {
		path := testdata + "/" + v.Name
		if len(v.archive) > maxCommitted {
			continue
		}
		if outcome := v.Outcome(v.entries); len(v.archive)+len(outcome) <= maxCommitted {
			files[path+".harc"], files[path+".txt"] = v.archive, []byte(outcome)
		}
	}
	return files
}

func TestTestdataIsCurrent(t *testing.T) {
	want := committedFiles(t)
	if *update {
		for _, folder := range []string{"valid", "invalid", "nights"} {
			check(t, os.RemoveAll(filepath.Join(testdata, folder)))
			check(t, os.MkdirAll(filepath.Join(testdata, folder), 0o777))
		}
		for path, content := range want {
			check(t, os.WriteFile(path, content, 0o666))
		}
	}
	present, err := filepath.Glob(filepath.Join(testdata, "*valid", "*"))
	check(t, err)
	nights, err := filepath.Glob(filepath.Join(testdata, "nights", "*"))
	check(t, err)
	present = append(present, nights...)
	var stale []string
	for _, path := range present {
		path = filepath.ToSlash(path)
		got, err := os.ReadFile(path)
		check(t, err)
		if content, wanted := want[path]; !wanted || !bytes.Equal(got, content) {
			stale = append(stale, path)
		}
		delete(want, path)
	}
	for path := range want {
		stale = append(stale, path)
	}
	if len(stale) > 0 {
		t.Errorf("stale or missing; run go test ./spec -run Testdata -update:\n%s", strings.Join(stale, "\n"))
	}
}

func check(tb testing.TB, err error) {
	tb.Helper()
	if err != nil {
		tb.Fatal(err)
	}
}
