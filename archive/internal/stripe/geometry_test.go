package stripe

import (
	"testing"

	"github.com/harc-format/harc/format"
)

func parityBytes(g format.Group) int { return g.Parities * g.Stripes * g.RecordSize() }

func TestEveryGeometryIsValid(t *testing.T) {
	for percent := 1; percent <= 100; percent++ {
		groups := []format.Group{innerGroup(0, percent)}
		for size := format.TrailerSize + 1; size <= holdSize+format.TrailerSize; size += 1 + size/50 {
			groups = append(groups, lastGroup(0, size, percent))
		}
		for _, g := range groups {
			head := format.Parity{Group: g, CellSums: make([]uint32, g.Rows())}.Append(nil)
			if _, err := format.ParseParity(format.Record{Offset: 1, BodySize: g.CellSize}, head); err != nil {
				t.Fatalf("%d%%, %+v: %v", percent, g, err)
			}
			if g.Parities < minParities || segmentSize%g.CellSize != 0 {
				t.Fatalf("%d%%: %+v", percent, g)
			}
		}
		if g := groups[0]; parityBytes(g) > g.Size*2/3 {
			t.Fatalf("%d%%: closing a group adds %d bytes to the backlog", percent, parityBytes(g))
		}
	}
}

// The figures are those that docs/damage.md promises.
func TestFivePercent(t *testing.T) {
	burst := func(g format.Group) int { return (g.Parities - 2) * g.Stripes * g.CellSize }
	for size := 10_000_000; size <= holdSize; size += largeCellSize / 2 {
		g := lastGroup(0, size, 5)
		total := size + parityBytes(g)
		if total*100 > size*106 || g.Parities < 10 || burst(g)*1000 < total*35 {
			t.Fatalf("%+v: %d bytes of parity, bursts of %d", g, parityBytes(g), burst(g))
		}
	}
	g := innerGroup(0, 5)
	if parityBytes(g)*100 > (g.Size-parityBytes(g))*6 || g.Parities < 11 || burst(g) < 1_250_000 {
		t.Fatalf("%+v: %d bytes of parity, bursts of %d", g, parityBytes(g), burst(g))
	}
}
