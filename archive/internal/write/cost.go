package write

import (
	"github.com/harc-format/harc/archive/internal/dedup"
	"github.com/harc-format/harc/archive/internal/pipeline"
	"github.com/harc-format/harc/codec"
)

// cost estimates the memory that packing takes with windows of the given size.
func (o Options) cost(windowSize int) pipeline.Cost {
	window := int64(windowSize)
	// A batch holds a window and its body, which is taken to be half as large.
	c := pipeline.Cost{Worker: o.encoderMemory(window), Job: window * 3 / 2}
	if o.Parity > 0 {
		// The sink holds two groups of records, and the parity of one.
		const group = 32 << 20
		c.Fixed = 2*group + group*int64(o.Parity)/100
	}
	if o.Dedup {
		c.Fixed += dedup.Memory
	}
	return c
}

// encoderMemory bounds what one encoder allocates, which is mostly the tables of its match finder.
func (o Options) encoderMemory(window int64) int64 {
	switch {
	case !o.Numbers:
		return o.finderMemory(window)
	case o.Method != codec.LZ || o.Level <= 3:
		return o.finderMemory(window) + 4<<20 // Planes have a finder of their own.
	}
	return o.finderMemory(window) + 12<<20
}

func (o Options) finderMemory(window int64) int64 {
	const blockBuffers = 4 << 20
	switch {
	case o.Method != codec.LZ || o.Level <= 3:
		return blockBuffers
	case o.Level <= 8:
		return blockBuffers + 3*window
	}
	return blockBuffers + 10*window
}
