package huffman

import (
	"cmp"
	"errors"
	"math/bits"
	"slices"
)

var errWeightOverflow = errors.New("the weights add up to 2^64 or more")

// Merge is one step of Huffman's algorithm: the two lightest trees become one.
//
// Left and Right are node numbers. With n weights, a number below n is that symbol, and n+i is the tree made by merge i.
type Merge struct {
	Left, Right int    // Left is not heavier than Right
	Weight      uint64 // of the two together
}

// Merges runs Huffman's algorithm, in which symbol i has weights[i], and returns its steps in order. The last step
// makes the root. Symbols of weight 0 take no part, and with fewer than two others there are no steps.
//
// Among equal weights symbols go first, in rising order, and then trees, oldest first. That gives the shallowest of
// the optimal trees. Merges fails only if the sum of the weights overflows.
func Merges(weights []uint64) ([]Merge, error) {
	symbols, err := symbolsByWeight(weights)
	if err != nil || len(symbols) < 2 {
		return nil, err
	}
	steps := len(symbols) - 1
	merges := make([]Merge, 0, steps)
	oldest := 0 // Trees are made in order of weight, so the oldest unmerged one is the lightest.
	takeLightest := func() (node int, weight uint64) {
		if len(symbols) > 0 && (oldest == len(merges) || weights[symbols[0]] <= merges[oldest].Weight) {
			node, symbols = symbols[0], symbols[1:]
			return node, weights[node]
		}
		oldest++
		return len(weights) + oldest - 1, merges[oldest-1].Weight
	}
	for range steps {
		left, leftWeight := takeLightest()
		right, rightWeight := takeLightest()
		merges = append(merges, Merge{Left: left, Right: right, Weight: leftWeight + rightWeight})
	}
	return merges, nil
}

// Lengths returns the code length of each symbol in the tree that [Merges] builds. No prefix code has a smaller sum of
// weight times length. A symbol of weight 0 gets length 0, and a symbol that is alone gets length 1.
func Lengths(weights []uint64) ([]uint8, error) {
	merges, err := Merges(weights)
	if err != nil {
		return nil, err
	}
	n := len(weights)
	depths := make([]uint8, n+len(merges))
	for i, merge := range slices.Backward(merges) {
		depths[merge.Left] = depths[n+i] + 1
		depths[merge.Right] = depths[n+i] + 1
	}
	for symbol, weight := range weights {
		if weight > 0 {
			depths[symbol] = max(depths[symbol], 1)
		}
	}
	return depths[:n:n], nil
}

// symbolsByWeight lists the symbols whose weight is not 0, by weight and then by value.
func symbolsByWeight(weights []uint64) ([]int, error) {
	var symbols []int
	var total, carry uint64
	for symbol, weight := range weights {
		if total, carry = bits.Add64(total, weight, 0); carry != 0 {
			return nil, errWeightOverflow
		}
		if weight > 0 {
			symbols = append(symbols, symbol)
		}
	}
	slices.SortStableFunc(symbols, func(a, b int) int { return cmp.Compare(weights[a], weights[b]) })
	return symbols, nil
}
