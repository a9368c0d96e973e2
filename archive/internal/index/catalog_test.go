package index

import (
	"testing"

	"github.com/harc-format/harc/format"
)

func TestThinningKeepsTheLastSeekPoint(t *testing.T) {
	for _, count := range []int{format.MaxSeekPoints, format.MaxSeekPoints + 1, 2 * format.MaxSeekPoints, 2*format.MaxSeekPoints + 1} {
		points := make([]format.SeekPoint, count)
		points[count-1].Position = 1
		if kept := limitSeekPoints(points); len(kept) > format.MaxSeekPoints || len(kept) < format.MaxSeekPoints/2 || kept[len(kept)-1].Position != 1 {
			t.Errorf("%d points become %d, of which the last is %v", count, len(kept), kept[len(kept)-1])
		}
	}
}
