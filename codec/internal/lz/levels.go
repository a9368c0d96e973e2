package lz

// newFinder returns the finder of a level. From the default level on, each takes about twice as long as the one before.
func newFinder(level int) finder {
	switch level {
	case 1:
		return new(probeFinder)
	case 2:
		return &denseFinder{bits: 16}
	case 3:
		return &denseFinder{bits: denseMostBits}
	case 4:
		return newLazyFinder(rowShape{shortBits: 15, longBits: 18, depth: 4, enough: 32, head: 2, tail: 6})
	case 5:
		return newLazyFinder(rowShape{shortBits: 17, longBits: 21, depth: rowSize, enough: 256, head: 32, tail: 32})
	case 6:
		return newPathFinder(rowShape{shortBits: 16, longBits: 20, depth: rowSize, enough: 40, head: 16, tail: 16}, bitPrice)
	case 7:
		return newPathFinder(rowShape{shortBits: 18, longBits: 21, depth: rowSize, enough: 128, head: 16, tail: 32}, neverSkip)
	case 8:
		shape := rowShape{shortBits: 18, longBits: 22, depth: rowSize, enough: maxEnough, head: 32, tail: 32}
		return newRowRefiningFinder(shape, bitPrice)
	}
	return newTreeRefiningFinder(32, 2*bitPrice, bitPrice/2)
}
