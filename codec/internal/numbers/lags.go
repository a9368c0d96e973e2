package numbers

import (
	"slices"

	"github.com/harc-format/harc/codec/internal/cpu"
	"github.com/harc-format/harc/codec/internal/sample"
)

// The lengths of tuples and of rows are found by comparing spots of a block with the bytes that stand some lag before them.
const (
	spotSize  = 32
	spotCount = 8
	// farApart is the most that two bytes count as differing, so that noise hides little.
	farApart = 31

	maxStride = MaxFields
)

// spotSet holds the offsets of spots in a block.
type spotSet [spotCount]int

// addDistances adds to distances[i] how much the spots differ from the bytes that stand lag + i*step before them.
func addDistances(distances []uint32, block []byte, spots *spotSet, lag, step int) {
	if cpu.Active == cpu.Portable {
		distancesPortable(distances, block, spots, lag, step)
	} else {
		distancesKernel(distances, block, spots, lag, step)
	}
}

var byteDistances = func() (distances [256]uint8) {
	for d := range distances {
		distances[d] = uint8(min(d, 256-d, farApart))
	}
	return distances
}()

func distancesPortable(distances []uint32, block []byte, spots *spotSet, lag, step int) {
	for _, at := range spots {
		spot := (*[spotSize]byte)(block[at:])
		for i := range distances {
			earlier, total := (*[spotSize]byte)(block[at-lag-i*step:]), uint32(0)
			for k := 0; k < spotSize; k += 4 {
				total += uint32(byteDistances[spot[k]-earlier[k]] + byteDistances[spot[k+1]-earlier[k+1]] +
					byteDistances[spot[k+2]-earlier[k+2]] + byteDistances[spot[k+3]-earlier[k+3]])
			}
			distances[i] += total
		}
	}
}

// likelyStrides appends the lengths that the block's tuples may have, from short to long. It appends none if no lag stands out.
func likelyStrides(strides []int, block []byte) []int {
	var distances [1 + maxStride]uint32
	sets := min(len(block)>>10, 8)
	for set := range sets {
		var spots spotSet
		for i := range spots {
			spots[i] = maxStride + sample.Offset(set*spotCount+i, sets*spotCount, spotSize, len(block)-maxStride)
		}
		addDistances(distances[1:], block, &spots, 1, 1)
	}
	best, mean := 1, uint32(0)
	for lag := 1; lag <= maxStride; lag++ {
		mean += distances[lag]
		if distances[lag] < distances[best] {
			best = lag
		}
	}
	mean /= maxStride
	contrast := mean - distances[best]
	if contrast <= mean/40 {
		return strides
	}
	// Every multiple of the stride is a good lag, so the best is often one by chance. The first candidate is its
	// least divisor that stands out at all, and the second the least that is nearly as good.
	for _, tolerance := range [...]uint32{contrast * 3 / 4, contrast / 4} {
		stride := 1
		for best%stride != 0 || distances[stride] > distances[best]+tolerance {
			stride++
		}
		if !slices.Contains(strides, stride) {
			strides = append(strides, stride)
		}
	}
	return strides
}

// rowFinder finds the length of the rows of a grid, or the period of a sound.
type rowFinder struct{ distances []uint32 }

// find returns the likeliest number of tuples in a row, or 0.
func (f *rowFinder) find(block []byte, stride int) int {
	const sets = 8
	rows := min(len(block)/4/stride, 16<<10) - MinRow
	if rows <= 0 {
		return 0
	}
	reach := (MinRow + rows) * stride
	// Spots of a fill value would match anywhere. The tries are in a scattered order, since only the first may be needed.
	var spots [sets]spotSet
	found, tries := 0, min(4*sets*spotCount, (len(block)-reach)/spotSize)
	for i := 0; i < tries && found < sets*spotCount; i++ {
		at := reach + sample.Offset(i*613%tries, tries, spotSize, len(block)-reach)
		if [spotSize]byte(block[at:]) != [spotSize]byte(block[at-stride:]) {
			spots[found/spotCount][found%spotCount] = at
			found++
		}
	}
	if found < spotCount {
		return 0
	}

	// One set of spots judges all lags, and the others the best of each range of lags.
	f.distances = slices.Grow(f.distances[:0], rows)[:rows]
	clear(f.distances)
	addDistances(f.distances, block, &spots[0], MinRow*stride, stride)
	best, least := 0, ^uint32(0)
	rangeEnd := func(start int) int { return min(start+MinRow+start/4, rows) }
	for start := 0; start < rows; start = rangeEnd(start) {
		end := rangeEnd(start)
		i := start + slices.Index(f.distances[start:end], slices.Min(f.distances[start:end]))
		// The few spots may have favoured a neighbour of the right lag.
		first := max(i-2, 0)
		var near [5]uint32
		neighbours := near[:min(len(near), rows-first)]
		for set := range found / spotCount {
			addDistances(neighbours, block, &spots[set], (MinRow+first)*stride, stride)
		}
		if distance := slices.Min(neighbours); distance < least {
			best, least = first+slices.Index(neighbours, distance), distance
		}
	}
	return MinRow + best
}
