package buffer

import "testing"

func TestAClassWastesLittleAndServesAllItsSizes(t *testing.T) {
	var buffers Classes
	for size := 1; size < 3*hugePageSize; size += 1 + size/23 {
		b := buffers.Get(size)
		if len(b) != size || cap(b) > size+size/4 {
			t.Fatalf("%d bytes get %d with a capacity of %d", size, len(b), cap(b))
		}
		buffers.Put(b)
	}
	buffers.Put(buffers.Get(16 << 20))
}
