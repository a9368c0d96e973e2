package spec_test

import (
	"bytes"
	"errors"
	"io"
	"io/fs"
	"os"
	"os/exec"
	"slices"
	"strconv"
	"testing"
	"testing/iotest"

	"github.com/harc-format/harc/archive"
	"github.com/harc-format/harc/archive/parity"
	"github.com/harc-format/harc/codec"
	"github.com/harc-format/harc/format"
	"github.com/harc-format/harc/spec"
	"github.com/harc-format/harc/spec/internal/vectors"
)

// deepest is the vector whose path is too deep for some tests to follow.
const deepest = "valid/limit-path-depth"

// requireClass requires the class of error that goes with a rule.
func requireClass(t *testing.T, err error, rule string) {
	t.Helper()
	class := archive.ErrDamaged
	switch rule {
	case "A1":
		class = archive.ErrNotArchive
	case "A3", "A4":
		class = archive.ErrUnsupported
	case "A6":
		class = archive.ErrTruncated
	}
	if !errors.Is(err, class) {
		t.Fatalf("rule %s is broken: got %v, want %v", rule, err, class)
	}
}

// conform holds a read path to a vector. What lies outside its scope it may accept or refuse.
func conform(t *testing.T, path readPath, v vector) {
	t.Helper()
	got, err := path.read(v.archive)
	switch {
	case path.name == "verify-pipe" && len(v.archive) > 128<<20 && errors.Is(err, archive.ErrLimit):
		t.Skip("the largest parity groups can only be checked in a file")
	case v.Rule == "":
		check(t, err)
		requireEntries(t, got, path.view(v.entries))
	case v.Scope <= path.scope || err != nil:
		requireClass(t, err, v.Rule)
	}
}

func TestReadPathsOnVectors(t *testing.T) {
	for _, path := range readPaths {
		t.Run(path.name, func(t *testing.T) {
			eachVector(t, func(t *testing.T, v vector) { conform(t, path, v) })
		})
	}
}

// TestVerifyNamesTheRule shows that each vector is refused for its fault, and not for something on the way there.
func TestVerifyNamesTheRule(t *testing.T) {
	eachVector(t, func(t *testing.T, v vector) {
		_, err := verify(asFile(v.archive))
		refusal, refused := errors.AsType[*format.Error](err)
		if refused && refusal.Rule != v.Rule || !refused && v.Rule != "" {
			t.Errorf("got %v, want rule %q", err, v.Rule)
		}
	})
}

// maxDense is the length up to which a file is compared with its holes filled in.
const maxDense = 1 << 28

func dense(e spec.Entry) []byte {
	filled, data, at := make([]byte, e.Length), e.Data, uint64(0)
	for _, h := range e.Holes {
		data, at = data[copy(filled[at:h.Position], data):], h.Position+h.Length
	}
	copy(filled[at:], data)
	return filled
}

// denseFiles returns the content of the files, and of the hard links to them, by path.
func denseFiles(entries []spec.Entry) map[string][]byte {
	files := map[string][]byte{}
	for _, e := range entries {
		if e.Type == spec.File && e.Length <= maxDense {
			files[e.Path] = dense(e)
		} else if target, found := files[e.Target]; found && e.Type == spec.HardLink {
			files[e.Path] = target
		}
	}
	return files
}

// readFS reads the files that walking the archive as an fs.FS finds.
func readFS(r *archive.Reader) (map[string][]byte, error) {
	files := map[string][]byte{}
	return files, fs.WalkDir(r, ".", func(path string, d fs.DirEntry, err error) error {
		if err != nil || !d.Type().IsRegular() {
			return err
		}
		info, err := d.Info()
		if err == nil && info.Size() <= maxDense {
			files[path], err = fs.ReadFile(r, path)
		}
		return err
	})
}

func TestFSOnVectors(t *testing.T) {
	eachVector(t, func(t *testing.T, v vector) {
		if v.Name == deepest {
			t.Skip("a walk takes time that is quadratic in the depth")
		}
		var got map[string][]byte
		r, err := openReader(v.archive)
		if err == nil {
			got, err = readFS(r)
		}
		if v.Rule != "" {
			if v.Scope == vectors.Index || err != nil {
				requireClass(t, err, v.Rule)
			}
			return
		}
		check(t, err)
		for path, want := range denseFiles(v.entries) {
			if content, found := got[path]; found != fs.ValidPath(path) || found && !bytes.Equal(content, want) {
				t.Errorf("%.50q: got %.50q (found: %v), want %.50q", path, content, found, want)
			}
			if len(want) <= 100 { // It seeks to every position.
				f, err := r.OpenEntry(path)
				check(t, err)
				check(t, errors.Join(iotest.TestReader(f, want), f.Close()))
			}
		}
	})
}

// TestStreamReadOnVectors covers Read, which fills holes in.
func TestStreamReadOnVectors(t *testing.T) {
	eachVector(t, func(t *testing.T, v vector) {
		r := archive.NewStreamReader(t.Context(), asPipe(v.archive), archive.ReaderOptions{Jobs: 1})
		defer func() { check(t, r.Close()) }()
		for _, e := range v.entries {
			_, err := r.Next()
			check(t, err)
			if e.Length <= maxDense {
				got, err := io.ReadAll(r)
				check(t, err)
				if !bytes.Equal(got, dense(e)) {
					t.Errorf("%.50q: got %.50q, want %.50q", e.Path, got, dense(e))
				}
			}
		}
	})
}

// inspectAndRepair requires that both accept what is valid and survive the rest, and that a repair gives nothing invalid.
func inspectAndRepair(t *testing.T, v vector) {
	layout, inspectErr := archive.Inspect(t.Context(), asPipe(v.archive))
	var repaired bytes.Buffer
	report, repairErr := parity.Repair(t.Context(), &repaired, bytes.NewReader(v.archive), int64(len(v.archive)))
	if v.Rule != "" {
		_, err := readReference(repaired.Bytes())
		// A night is repaired alone, so what only its bases can show stays.
		showsInBase := bytes.Equal(repaired.Bytes(), v.archive) && isNight(v.archive) && (v.Rule == "E5" || v.Rule == "F9")
		if repairErr == nil && err != nil && !showsInBase {
			t.Errorf("repair has written an invalid archive: %v", err)
		}
		return
	}
	check(t, errors.Join(inspectErr, repairErr))
	if layout.Entries != int64(len(v.entries)) || layout.Size != int64(len(v.archive)) {
		t.Errorf("inspected %d entries in %d bytes, want %d in %d", layout.Entries, layout.Size, len(v.entries), len(v.archive))
	}
	if len(report.Damaged) > 0 || !bytes.Equal(repaired.Bytes(), v.archive) {
		t.Errorf("repair changed an intact archive: %+v", report)
	}
	if report.HasParity {
		requireRepair(t, v.archive, 0)
		requireRepair(t, v.archive, len(v.archive)-1)
	}
}

func isNight(stored []byte) bool {
	return len(stored) > 12 && stored[12]&byte(format.FeatureBases) != 0
}

// requireRepair spoils one byte, which any geometry can mend.
func requireRepair(t *testing.T, intact []byte, offset int) {
	t.Helper()
	damaged := bytes.Clone(intact)
	damaged[offset] ^= 0x5A
	var repaired bytes.Buffer
	if _, err := parity.Repair(t.Context(), &repaired, bytes.NewReader(damaged), int64(len(damaged))); !bytes.Equal(repaired.Bytes(), intact) {
		t.Errorf("byte %d of %d was not repaired: %v", offset, len(intact), err)
	}
}

func TestInspectAndRepairOnVectors(t *testing.T) { eachVector(t, inspectAndRepair) }

// TestOtherTiers runs the vectors again in a process for each other tier of kernels. The large ones, which
// give the kernels nothing new to do, are left to -huge.
func TestOtherTiers(t *testing.T) {
	own, err := codec.Kernel()
	if os.Getenv("HARC_KERNEL") != "" {
		check(t, err)
		return
	}
	if quick() {
		t.Skip("starts the tests again, which takes time and fails under an emulator")
	}
	tiers := []string{"portable", "avx2", "avx512"}
	if own == "neon" {
		tiers = []string{"portable", "neon"}
	}
	for _, tier := range tiers[:slices.Index(tiers, own)] {
		t.Run(tier, func(t *testing.T) {
			t.Parallel()
			run := exec.CommandContext(t.Context(), os.Args[0], "-test.run=^Test(Codec|ReadPaths|OtherTiers|Written)", "-test.short", "-huge="+strconv.FormatBool(*huge))
			run.Env = append(os.Environ(), "HARC_KERNEL="+tier)
			if output, err := run.CombinedOutput(); err != nil {
				t.Errorf("%v\n%s", err, output)
			}
		})
	}
}
