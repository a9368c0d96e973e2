package spec_test

import (
	"bytes"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/harc-format/harc/archive"
	"github.com/harc-format/harc/spec"
	"github.com/harc-format/harc/spec/internal/vectors"
)

var writtenFolder = filepath.Join(testdata, "written")

// written describes an archive of testdata/written.
var written = vectors.Vector{Reason: "It comes from harc's writer of format version 1."}

// TestWrittenArchives reads the archives that must always open. If their folder is missing, -update writes them.
func TestWrittenArchives(t *testing.T) {
	if _, err := os.Stat(writtenFolder); *update && err != nil {
		addWrittenArchives(t)
	}
	paths, err := filepath.Glob(filepath.Join(writtenFolder, "*.harc"))
	if len(paths) == 0 {
		t.Fatalf("no archives in %s (%v)", writtenFolder, err)
	}
	for _, path := range paths {
		t.Run(filepath.Base(path), func(t *testing.T) {
			stored, err := os.ReadFile(path)
			check(t, err)
			want, err := os.ReadFile(strings.TrimSuffix(path, "harc") + "txt")
			check(t, err)
			entries, err := spec.Read(stored)
			check(t, err)
			if got := written.Outcome(entries); got != string(want) {
				t.Errorf("got\n%swant\n%s", got, want)
			}
			agreeOnArchive(t, stored)
		})
	}
}

func addWrittenArchives(t *testing.T) {
	check(t, os.Mkdir(writtenFolder, 0o777))
	add := func(name string, options archive.WriterOptions, entries []spec.Entry) {
		stored := roundTrip(t, options, entries)
		entries, err := spec.Read(stored)
		check(t, err)
		check(t, os.WriteFile(filepath.Join(writtenFolder, name+".harc"), stored, 0o666))
		check(t, os.WriteFile(filepath.Join(writtenFolder, name+".txt"), []byte(written.Outcome(entries)), 0o666))
	}
	for name, options := range writerOptions() {
		if options.Parity == 0 { // At this size every percentage gives the same records.
			add(name, options, mixedEntries(8<<10))
		}
	}
	add("parity", archive.WriterOptions{Parity: 5}, mixedEntries(8<<10))
	add("pieces", archive.WriterOptions{}, []spec.Entry{fileOf("long", bytes.Repeat([]byte("in two frames\n"), 400_000))})
}
