package huffman

// lengthBuilder finds the same lengths as LimitedLengths does with MaxCodeLength, but without allocating, without
// branches on the weights, and without building a tree.
//
// Huffman's algorithm and each level of package-merge are the same loop: merge the sorted leaves with a sorted list
// of trees, and pair the result off into new trees. In Huffman's algorithm the list is the loop's own output.
// The code lengths follow from how many leaves the first so many pairs have used.
type lengthBuilder struct {
	leaves  weightList
	huffman pairing
	levels  [MaxCodeLength + 1]pairing // of package-merge: level j pairs trees of height below j
}

// weightList holds rising weights, and then two that are endOfList.
type weightList [alphabetSize + 2]uint32

// endOfList is above any weight, and small enough that the sign of a difference compares it with one.
const endOfList = 1 << 30

type pairing struct {
	trees      weightList
	leavesUsed [alphabetSize]uint16 // element i: by the first i pairs
}

// treesUsed returns the number of trees in the first so many pairs.
func (p *pairing) treesUsed(pairs int) int { return 2*pairs - int(p.leavesUsed[pairs]) }

// pairOff makes the pairs numbered from up to, but without, to. On a tie the leaf goes first.
func (p *pairing) pairOff(leaves, trees *weightList, from, to int) {
	leaf, tree := uint(p.leavesUsed[from]), uint(p.treesUsed(from))
	p.trees[from], p.trees[from+1] = endOfList, endOfList
	for i := from; i < to; i++ {
		leaf0, leaf1, tree0, tree1 := leaves[leaf], leaves[leaf+1], trees[tree], trees[tree+1]
		treesInPair := uint((tree0-leaf1)>>31 + (tree1-leaf0)>>31)
		leaf, tree = leaf+2-treesInPair, tree+treesInPair
		p.trees[i], p.trees[i+2] = min(leaf0, tree1)+min(tree0, leaf1), endOfList
		p.leavesUsed[i+1] = uint16(leaf)
	}
}

// build returns how many codes there are of each length, for two or more keys of an alphabet.
// The longest codes belong to the first keys.
func (b *lengthBuilder) build(keys []uint32) lengthCounts {
	n := len(keys)
	for i, key := range keys {
		b.leaves[i] = key >> 8
	}
	b.leaves[n], b.leaves[n+1] = endOfList, endOfList
	b.huffman.pairOff(&b.leaves, &b.huffman.trees, 0, n-1)

	// The children of the first so many pairs are leaves and, again, the first so many pairs.
	var counts lengthCounts
	pairs := n - 1
	for length := 1; length <= MaxCodeLength; length++ {
		deeper := b.huffman.treesUsed(pairs)
		counts[length] = b.huffman.leavesUsed[pairs] - b.huffman.leavesUsed[deeper]
		pairs = deeper
	}
	if pairs > 0 {
		return b.limit(n)
	}
	return counts
}

// limit is package-merge, for n leaves whose Huffman tree is too deep.
func (b *lengthBuilder) limit(n int) lengthCounts {
	// Each level starts like Huffman's pairing, for as long as it looks only at trees that the two have in common.
	commonTrees, commonPairs, pairs := 0, 0, 0
	b.levels[0].trees[0], b.levels[0].trees[1] = endOfList, endOfList
	for j := 1; j <= MaxCodeLength; j++ {
		level := &b.levels[j]
		pairs = (n + pairs) / 2
		for commonPairs < pairs && b.huffman.treesUsed(commonPairs)+2 <= commonTrees {
			commonPairs++
		}
		copy(level.trees[:commonPairs], b.huffman.trees[:])
		copy(level.leavesUsed[:commonPairs+1], b.huffman.leavesUsed[:])
		level.pairOff(&b.leaves, &b.levels[j-1].trees, commonPairs, pairs)
		for commonTrees = commonPairs; commonTrees < pairs && level.trees[commonTrees] == b.huffman.trees[commonTrees]; {
			commonTrees++
		}
	}

	var counts lengthCounts
	pairs = n - 1
	for length := 1; length <= MaxCodeLength; length++ {
		level := &b.levels[MaxCodeLength+1-length]
		deeper := level.treesUsed(pairs)
		counts[length] = level.leavesUsed[pairs] - b.levels[MaxCodeLength-length].leavesUsed[deeper]
		pairs = deeper
	}
	return counts
}
