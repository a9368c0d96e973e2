package sample

import "testing"

func TestSamplesAreInOrderAndInsideTheBlock(t *testing.T) {
	for _, c := range []struct{ count, width int }{{1, 1}, {8, 4096}, {256, 1}, {512, 8}, {37, 5}} {
		for size := c.count * c.width; size <= 256<<10; size += 1 + size/7 {
			end := 0
			for i := range c.count {
				at := Offset(i, c.count, c.width, size)
				if at < end || at+c.width > size {
					t.Fatalf("%+v of %d bytes: sample %d starts at %d, and the one before ends at %d", c, size, i, at, end)
				}
				end = at + c.width
			}
		}
	}
}

func TestSamplesFallOnEveryPartOfARecord(t *testing.T) {
	const count, size = 256, 256 << 10
	for period := 4; period <= 16<<10; period++ {
		var quarters [4]int
		for i := range count {
			quarters[Offset(i, count, 1, size)%period*4/period]++
		}
		for _, n := range quarters {
			if n < count/12 {
				t.Fatalf("records of %d bytes: their quarters get %v samples", period, quarters)
			}
		}
	}
}
