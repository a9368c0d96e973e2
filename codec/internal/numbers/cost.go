package numbers

import (
	"math/bits"
	"sync"
)

// Costs are whole numbers of these parts of a bit, so that every CPU makes the same choices.
const bitCost = 256

// weightedLogs holds n*log2(n) as a cost.
var weightedLogs = sync.OnceValue(func() *[maxSampled + 1]int32 {
	const fraction = 20
	var table [maxSampled + 1]int32
	for n := uint64(2); n <= maxSampled; n++ {
		// Squaring a number between 1 and 2 moves the next bit of its logarithm into the whole part.
		log := uint64(bits.Len64(n) - 1)
		x := n << 30 >> log
		for range fraction {
			x = x * x >> 30
			log, x = log<<1|x>>31, x>>(x>>31)
		}
		table[n] = int32(n * log * bitCost >> fraction)
	}
	return &table
})

// planeCost estimates what the bytes of a plane at these indexes take when stored.
func planeCost(plane *sampledPlane, indexes []uint16) int {
	// Two tables keep a frequent value from waiting on its own increments.
	var even, odd [256]uint32
	for i := 1; i < len(indexes); i += 2 {
		even[plane[indexes[i-1]%maxSampled]]++
		odd[plane[indexes[i]%maxSampled]]++
	}
	logs, n := weightedLogs(), len(indexes)&^1
	cost, most, symbols := int(logs[n]), 0, 0
	for i := range even {
		count := int(even[i] + odd[i])
		cost -= int(logs[count])
		most, symbols = max(most, count), symbols+min(count, 1)
	}
	// A sample understates the entropy by 0.72 bits for each symbol but one.
	cost += max(symbols-1, 0) * bitCost * 3 / 4
	if 2*most > n {
		// A code spends a whole bit on telling the most frequent symbol from the others. Matches do better, but not by all of it.
		cost = min(cost+n*bitCost-int(logs[n]-logs[most]-logs[n-most]), cost*3/2)
	}
	if raw := 8 * bitCost * n; cost > raw-raw/64 {
		return raw // a code that saves less is not worth the time to decode it
	}
	return cost
}
