package archive_test

import (
	"bytes"
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/harc-format/harc/format"
)

// Package spec runs the vectors through every read path. This adds that the reason given
// is the one that the vector was made for.
func TestVerifyNamesTheBrokenRule(t *testing.T) {
	names := must(filepath.Glob("../testdata/invalid/*.harc"))
	if len(names) == 0 {
		t.Fatal("no vectors")
	}
	for _, name := range names {
		want, _, _ := strings.Cut(filepath.Base(name), "-")
		_, err := verify(bytes.NewReader(must(os.ReadFile(name))))
		broken, ok := errors.AsType[*format.Error](err)
		if codecRule := strings.ContainsAny(want, "BGH"); !ok || broken.Rule != want && (broken.Rule != "" || !codecRule) {
			t.Errorf("%s: %v", name, err)
		}
	}
}
