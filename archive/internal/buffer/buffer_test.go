package buffer

import "testing"

func TestGrowKeepsContentAndMakesRoom(t *testing.T) {
	for _, edge := range []int{minHugeSize, hugePageSize, hugePageSize + minHugeSize} {
		for n := edge - 5; n <= edge; n++ {
			if b := Grow([]byte("abc"), n); string(b) != "abc" || cap(b)-len(b) < n {
				t.Errorf("asked for %d more bytes, got %q with a capacity of %d", n, b, cap(b))
			}
		}
	}
}
