// Package probe holds what the generators for both architectures know of the finder of levels 1 to 3.
package probe

// Shape is probeShape of package lz.
type Shape struct {
	ShortBytes, ShortBits, LongBits int
	Lazy                            bool
}

// Shapes is the table probeShapes of package lz, whose tests fail if the two differ.
var Shapes = [...]Shape{
	1: {ShortBytes: 7, ShortBits: 14},
	2: {ShortBytes: 6, ShortBits: 16, Lazy: true},
	3: {ShortBytes: 5, ShortBits: 15, LongBits: 17, Lazy: true},
}
