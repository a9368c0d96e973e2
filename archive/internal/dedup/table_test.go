package dedup

import (
	"math/rand/v2"
	"testing"
)

func TestAFullTableThinsOutEvenly(t *testing.T) {
	// The keys share 64 buckets, and are sixteen times as many as those hold.
	const buckets, keys = 64, 16 * 64 * bucketSize / slotSize
	table, random := NewTable(), rand.New(rand.NewPCG(1, 2))
	all := make([]uint64, keys)
	for i := range all {
		all[i] = random.Uint64()&^addressMask | random.Uint64N(buckets)
		table.Insert(all[i], int64(i))
	}
	var kept [2]int // of the older and the newer half
	for i, key := range all {
		if address, found := table.Find(key); found && address == int64(i) {
			kept[2*i/keys]++
		}
	}
	if kept[0]+kept[1] != keys/16 || min(kept[0], kept[1]) < keys/16*2/5 {
		t.Errorf("kept %v of %d keys", kept, keys)
	}
}
