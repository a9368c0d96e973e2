package frame

import (
	"maps"
	"slices"

	"github.com/harc-format/harc/format"
)

// BaseTally adds up what frames copy from each base. The zero value is empty.
type BaseTally struct{ copied map[string]int64 }

// Add counts the copies of a frame. It stops taking new bases once there are more than an archive may have.
func (t *BaseTally) Add(sources []format.Source, items []format.Item) {
	if len(sources) == 0 || sources[0].Base == "" {
		return
	}
	bySource := make([]int64, len(sources))
	for i := range items {
		for _, c := range items[i].Copies {
			bySource[c.Source] += int64(c.Length)
		}
	}
	if t.copied == nil {
		t.copied = map[string]int64{}
	}
	for i, s := range sources {
		if s.Base != "" && len(t.copied) <= format.MaxBases {
			t.copied[s.Base] += bySource[i]
		}
	}
}

// Bases returns the tally as a night lists it.
func (t *BaseTally) Bases() (bases []format.Base) {
	for _, name := range slices.Sorted(maps.Keys(t.copied)) {
		bases = append(bases, format.Base{Name: name, Copied: t.copied[name]})
	}
	return bases
}
