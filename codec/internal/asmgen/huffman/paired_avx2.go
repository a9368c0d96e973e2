package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"

	. "github.com/harc-format/harc/codec/internal/asmgen/internal/register"
)

const (
	batchesPerPair = maxLanes / lanesPerBatch
	spilledVectors = batchesPerPair * (2*(len(planes{})-1) + rowsPerRound)
)

// pairedRound decodes five rows of 64 lanes into the round at dst. The two batches take turns row by row, so that one works
// while the other waits for its chain of instructions. The ranks and all planes but the first then have to be on the stack,
// which takes more instructions than round does.
func (d *batchDecoder) pairedRound(dst, turn Register) {
	powers := loadPowers()
	var batches [batchesPerPair]batchRound
	for i := range batches {
		lane := Number(i * lanesPerBatch)
		d.prefetch(lane, turn)
		batches[i] = d.startRound(lane, powers)
		for half := range batches[i].halves {
			p := &batches[i].halves[half]
			for plane := 1; plane < len(p); plane++ {
				p[plane] = d.spill(p[plane])
			}
		}
	}
	var saved [batchesPerPair][rowsPerRound]Mem
	for row := range rowsPerRound {
		for i, b := range batches {
			ranks, lengths := d.takeRow(b, row, powers)
			saved[i][row] = d.spill(ranks)
			VPADDB(lengths, b.bits, b.bits)
		}
	}
	for _, b := range batches {
		d.advance(b.lane, b.bits)
	}
	for i, b := range batches {
		var ranks [rowsPerRound]VecVirtual
		for row := range ranks {
			ranks[row] = ymm.copy(saved[i][row])
		}
		d.storeRows(dst, b.lane, ranks)
	}
}

// spill returns a copy of a register on the stack.
func (d *batchDecoder) spill(r Op) Mem {
	home := d.reserve(1)
	VMOVDQU(r, home)
	return home
}
