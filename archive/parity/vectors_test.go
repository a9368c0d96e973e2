package parity_test

import (
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/harc-format/harc/archive/parity"
	"github.com/harc-format/harc/format"
	"github.com/harc-format/harc/spec"
)

func eachVector(t *testing.T, pattern string, check func(name string, archive []byte)) {
	t.Helper()
	names, err := filepath.Glob("../../testdata/" + pattern)
	if err != nil || len(names) == 0 {
		t.Fatalf("no vectors match %s: %v", pattern, err)
	}
	for _, name := range names {
		archive, err := os.ReadFile(name)
		if err != nil {
			t.Fatal(err)
		}
		check(name, archive)
	}
}

// describesParity reports whether a byte is in the header or head of a parity record.
func describesParity(archive []byte, at int) bool {
	for offset := int64(format.HeaderSize); offset <= int64(at); {
		r, _ := format.ParseRecord(archive[offset:], offset)
		if r.Kind == format.KindParity && int64(at) < r.End()-int64(r.BodySize) {
			return true
		}
		offset = r.End()
	}
	return false
}

// These have groups and geometries that harc's writer never makes.
func TestValidVectorsAreRepaired(t *testing.T) {
	eachVector(t, "valid/parity-*.harc", func(name string, archive []byte) {
		for i := 0; i < len(archive); i += 5 {
			if describesParity(archive, i) {
				continue // some groups have no second record to say what they are
			}
			damaged := slices.Clone(archive)
			damaged[i]++
			mustRepair(t, fmt.Sprint(name, ", byte ", i), damaged, archive)
		}
	})
}

func TestInvalidParityIsRefusedOrMended(t *testing.T) {
	eachVector(t, "invalid/P*.harc", func(name string, archive []byte) {
		// A record with a wrong head cannot be told from one that is left from an older version, and may be replaced.
		var out bytes.Buffer
		_, err := parity.Repair(t.Context(), &out, bytes.NewReader(archive), int64(len(archive)))
		if err != nil {
			mustRefuse(t, name, archive, format.ErrDamaged)
		} else if _, err := spec.Read(out.Bytes()); err != nil {
			t.Errorf("%s: the result is invalid: %v", name, err)
		}
	})
}
