package huffman

import (
	"fmt"
	"math"
	"math/bits"
	"slices"
)

// LimitedLengths is like [Lengths], but returns the best code whose lengths are at most limit. With 256 weights and
// [MaxCodeLength], these are the lengths that an [Encoder] stores. It fails if more than 2^limit weights are not 0.
func LimitedLengths(weights []uint64, limit int) ([]uint8, error) {
	lengths, err := Lengths(weights)
	if err != nil || len(lengths) == 0 || int(slices.Max(lengths)) <= limit {
		return lengths, err
	}
	symbols, err := symbolsByWeight(weights)
	if err != nil {
		return nil, err
	}
	if limit < 1 || limit < bits.Len(uint(len(symbols)-1)) {
		return nil, fmt.Errorf("%d symbols cannot have codes of at most %d bits", len(symbols), limit)
	}
	leaves := make([]uint64, len(symbols))
	for i, symbol := range symbols {
		leaves[i] = weights[symbol]
	}
	clear(lengths)
	for _, deep := range packageMerge(leaves, limit) {
		for _, symbol := range symbols[:deep] {
			lengths[symbol]++
		}
	}
	return lengths, nil
}

// packageMerge is the algorithm of Larmore and Hirschberg. The leaves are two or more weights in rising order.
// Element d of the result says how many of them, from the lightest on, have codes longer than d bits.
func packageMerge(leaves []uint64, limit int) []int {
	// The list of each depth is the leaves merged with packages: sums of pairs from the list one deeper.
	isLeaf := make([][]bool, limit)
	var packages []uint64
	for depth := limit - 1; depth >= 0; depth-- {
		var list []uint64
		for rest := leaves; len(rest)+len(packages) > 0; {
			leaf := len(packages) == 0 || len(rest) > 0 && rest[0] <= packages[0]
			if leaf {
				list, rest = append(list, rest[0]), rest[1:]
			} else {
				list, packages = append(list, packages[0]), packages[1:]
			}
			isLeaf[depth] = append(isLeaf[depth], leaf)
		}
		for ; len(list) >= 2; list = list[2:] {
			// A package is only ever compared with leaves, so its weight may saturate.
			packages = append(packages, list[0]+min(list[1], math.MaxUint64-list[0]))
		}
	}

	deeper := make([]int, limit)
	nodes := 2*len(leaves) - 2
	for depth := range deeper {
		for _, leaf := range isLeaf[depth][:nodes] {
			if leaf {
				deeper[depth]++
			}
		}
		nodes = 2 * (nodes - deeper[depth])
	}
	return deeper
}
