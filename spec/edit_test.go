package spec_test

import (
	"bytes"
	"errors"
	"slices"
	"strings"
	"testing"

	"github.com/harc-format/harc/archive"
	"github.com/harc-format/harc/archive/disk"
	"github.com/harc-format/harc/archive/edit"
	"github.com/harc-format/harc/spec"
	"github.com/harc-format/harc/spec/internal/vectors"
)

// addedName is that of the entry which an update adds to each vector.
const addedName = "\x01added"

// edits are the ways in which package edit is tried. The first copies all frames, and the second encodes the last again,
// and every frame that has copies.
var edits = map[string]func(t *testing.T, old []byte) (*edit.Plan, archive.WriterOptions, error){
	"delete": func(t *testing.T, old []byte) (*edit.Plan, archive.WriterOptions, error) {
		nothing, err := disk.NewSelection([]string{addedName}, nil)
		check(t, err)
		plan, err := edit.Delete(t.Context(), asFile(old), nothing)
		if err != nil {
			return nil, archive.WriterOptions{}, err
		}
		return plan, plan.WriterOptions(), nil
	},
	"update": func(t *testing.T, old []byte) (*edit.Plan, archive.WriterOptions, error) {
		adding := disk.AddOptions{Stream: strings.NewReader("new"), StreamName: addedName}
		plan, err := edit.Update(t.Context(), asFile(old), nil, edit.UpdateOptions{AddOptions: adding})
		return plan, archive.WriterOptions{}, err
	},
}

// TestEditOnVectors requires that a change keeps all of a valid archive, and never makes a valid one of an invalid one. A frame
// that is only copied may keep its fault, and parity is made anew.
func TestEditOnVectors(t *testing.T) {
	for name, makePlan := range edits {
		t.Run(name, func(t *testing.T) {
			eachVector(t, func(t *testing.T, v vector) {
				var changed bytes.Buffer
				plan, options, err := makePlan(t, v.archive)
				if errors.Is(err, errors.ErrUnsupported) && (v.Scope == vectors.Carrier || strings.Contains(v.Name+v.Reason, "arrier")) {
					return
				}
				options.Jobs = 1
				if err == nil {
					err = plan.Write(t.Context(), &changed, options)
				}
				if v.Scope == vectors.Carrier || strings.HasPrefix(v.Name, "valid/carrier") {
					if err == nil {
						t.Error("a carrier was changed as an ordinary archive")
					}
					return
				}
				if v.Rule != "" && (err != nil || v.Scope == vectors.Index) {
					requireClass(t, err, v.Rule)
					return
				}
				check(t, err)
				entries, err := readStream(changed.Bytes(), true)
				switch {
				case v.Rule == "":
					check(t, err)
					requireEntries(t, withoutEncoding(entries), withoutEncoding(withHolesJoined(v.entries)))
				case v.Scope < vectors.Parity:
					requireClass(t, err, v.Rule)
				}
			})
		})
	}
}

func withoutEncoding(entries []spec.Entry) []spec.Entry {
	entries = slices.DeleteFunc(entries, func(e spec.Entry) bool { return e.Path == addedName })
	return mapEntries(entries, func(e spec.Entry) spec.Entry {
		e.Stored = 0
		return e
	})
}
