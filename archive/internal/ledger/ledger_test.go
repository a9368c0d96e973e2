package ledger

import (
	"errors"
	"math/rand/v2"
	"testing"

	"github.com/harc-format/harc/format"
)

// conflictIn is Ledger.Add over a plain list.
func conflictIn(earlier []format.Item, it *format.Item) error {
	for _, other := range earlier {
		switch {
		case other.Path == it.Path:
			return ErrDuplicate
		case other.Type != format.TypeDir && format.Below(it.Path, other.Path):
			return ErrNotDirectory
		}
	}
	for _, other := range earlier {
		if it.Type != format.TypeDir && format.Below(other.Path, it.Path) {
			return ErrNotDirectory
		}
	}
	return nil
}

func TestAddAgreesWithAPlainList(t *testing.T) {
	random, names := rand.New(rand.NewPCG(1, 2)), []string{"a", "ab", "b"}
	for range 300 {
		ledger := Ledger{TrackParents: true}
		var earlier []format.Item
		for range 40 {
			it := format.Item{Path: names[random.IntN(len(names))], Type: format.Type(random.IntN(3))}
			for range random.IntN(4) {
				it.Path += "/" + names[random.IntN(len(names))]
			}
			want := conflictIn(earlier, &it)
			if err := ledger.Add(&it); !errors.Is(err, want) {
				t.Fatalf("%s: got %v, want %v", it.Path, err, want)
			}
			if want == nil && it.Type == format.TypeFile && random.IntN(2) == 0 {
				ledger.Remove()
			} else if want == nil {
				earlier = append(earlier, it)
			}
			if has := ledger.Has(it.Path); has != errors.Is(conflictIn(earlier, &it), ErrDuplicate) {
				t.Fatalf("Has(%s) is %v", it.Path, has)
			}
		}
	}
}
