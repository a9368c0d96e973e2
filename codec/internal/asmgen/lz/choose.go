package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"

	. "github.com/harc-format/harc/codec/internal/asmgen/internal/register"
)

// searchWidth is how many positions a search can tell candidates for, from 32 compared bytes.
const searchWidth = 28

// chooser holds the state of the choose kernel. Its pointers are to where the chunk's arrays would start if they began at
// position 0.
type chooser struct {
	*greedy
	distances GPVirtual
	found     Mem
	// These are zero if the result of that name of recentMatches is true.
	resumes, returns GPVirtual
}

func chooseKernel() {
	kernel("chooseAVX2", "func(j *greedyJob, c *chunk)", "is the twin of choosePortable. The job must have a step left.")
	start, distances := loadStruct("c").value("start"), Loaded(Param("c"))
	NEGQ(start)
	found := CopyOf(start)
	SARQ(Imm(3), found)
	LEAQ(indexed(distances, found, fieldOffset("chunk", "found")), found)
	LEAQ(Mem{Base: distances, Index: start, Scale: 4, Disp: fieldOffset("chunk", "distances")}, distances)
	c := chooser{found: Spill(found), distances: distances, greedy: loadGreedy(), resumes: GP64(), returns: GP64()}

	align()
	Label("step")
	gap := c.candidates()
	TZCNTL(gap.As32(), gap.As32())
	c.compareRecent(func(differences GPVirtual) { CMOVLEQ(differences.As32(), gap.As32()) })
	CMPL(gap.As32(), imm("denseNearGap"))
	JAE(LabelRef("search"))
	c.advance(gap)
	Label("weigh")
	rarePaths := c.take(c.weigh())
	c.next()

	c.search()
	Label("passed")
	MOVQ(c.limit, c.at)
	JMP(LabelRef("done"))
	rarePaths()
	c.finish()
}

// candidates returns the chunk's bits for the positions from at on.
func (c chooser) candidates() GPVirtual {
	mask, bit := CopyOf(c.at), CopyOf(c.at)
	SHRL(Imm(3), mask.As32())
	ADDQ(c.found, mask)
	ANDL(Imm(7), bit.As32())
	SHRXQ(bit, at(mask, 0), mask)
	return mask
}

// compareRecent sets c.resumes and c.returns. After each it emits then, which finds the zero flag set if that one matches.
func (c chooser) compareRecent(then func(differences GPVirtual)) {
	for disp, side := range [][2]GPVirtual{{c.returns, c.second}, {c.resumes, c.first}} {
		differences, distance := side[0], side[1]
		MOVL(indexed(c.window, c.at, disp), differences.As32())
		XORL(at(c.source(c.at, distance), disp), differences.As32())
		then(differences)
	}
}

func (c chooser) advance(gap GPVirtual) {
	ADDQ(gap, c.at)
	CMPQ(c.at, c.limit)
	JGE(LabelRef("passed"))
}

// search moves to the next position at which the table or a recent distance has a candidate, and goes on to weigh that.
func (c chooser) search() {
	Label("further")
	c.advance(Number(searchWidth))
	Label("search")
	gap := c.candidates()
	ORL(c.repeats(c.first, 1).As32(), gap.As32())
	ORL(c.repeats(c.second, 0).As32(), gap.As32())
	TZCNTL(gap.As32(), gap.As32())
	CMPL(gap.As32(), Imm(searchWidth))
	JAE(LabelRef("further"))
	c.advance(gap)
	c.compareRecent(func(GPVirtual) {})
	JMP(LabelRef("weigh"))
}

// repeats returns a bit for each position from at+disp on at which four bytes match at a distance.
func (c chooser) repeats(distance GPVirtual, disp int) GPVirtual {
	mask := c.equalBytes(c.at, distance, disp)
	for _, shift := range []uint64{1, 2} {
		shifted := GP32()
		RORXL(Imm(shift), mask.As32(), shifted) // What comes round lands beyond searchWidth.
		ANDL(shifted, mask.As32())
	}
	return mask
}

// weigh returns the better of the step's two candidates, with its length up to 32.
func (c chooser) weigh() (start, distance, length GPVirtual) {
	ahead := constant("denseLookAhead")
	distance, laterDistance, score, laterScore := GP64(), GP64(), GP64(), GP64()
	MOVL(Mem{Base: c.distances, Index: c.at, Scale: 4}, distance.As32())
	MOVL(Mem{Base: c.distances, Index: c.at, Scale: 4, Disp: 4 * ahead}, laterDistance.As32())
	LZCNTL(distance.As32(), score.As32())
	LZCNTL(laterDistance.As32(), laterScore.As32())
	free := GP64()
	MOVL(U32(32), free.As32())
	CMPL(c.returns.As32(), Imm(1))
	CMOVLCS(c.second.As32(), distance.As32())
	CMOVLCS(free.As32(), score.As32())
	start = AddressOf(at(c.at, ahead))
	CMPL(c.resumes.As32(), Imm(1))
	CMOVLCS(c.first.As32(), laterDistance.As32())
	CMOVLCS(free.As32(), laterScore.As32())
	SBBQ(Imm(0), start)

	length, laterLength := c.measure(c.at, distance), c.measure(start, laterDistance)
	LEAL(Mem{Base: score, Index: length, Scale: 4, Disp: constant("denseBias")}, score.As32())
	LEAL(Mem{Base: laterScore, Index: laterLength, Scale: 4}, laterScore.As32())
	CMPL(laterScore.As32(), score.As32())
	CMOVLGT(laterDistance.As32(), distance.As32())
	CMOVLGT(laterLength.As32(), length.As32())
	CMOVQLE(c.at, start)
	return start, distance, length
}
