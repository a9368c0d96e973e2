package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"

	. "github.com/harc-format/harc/codec/internal/asmgen/internal/register"
)

const (
	planGroup = 8   // sequences that are planned at once, one in each 32-bit element
	planSize  = 512 // sequences in a full plan
)

// plan holds a batch of sequences that have passed every check, as three arrays of 32-bit numbers on the stack.
type plan struct {
	base  GPVirtual
	count GPVirtual
}

// The arrays of a plan.
const (
	planRuns    = iota
	planLengths // with all bits inverted if the match overlaps its source
	planSources // indexes into the window
	planArrays
)

func (p plan) element(array int, index Register) Mem {
	return Mem{Base: p.base, Index: index, Scale: 4, Disp: 4 * planSize * array}
}

// planner turns tokens, length bytes and offsets into plans. Its state changes only when a whole group has passed the
// checks, so that the careful loop in Go can take over at the start of the group that has not.
type planner struct {
	tokens, codes, offsets GPVirtual // the ends of these streams
	next                   GPVirtual // the next sequence, counted up to zero at the end of the streams
	extra                  GPVirtual // points to the next length byte
	lengthsEnd             Mem
	end, limit             VecVirtual // in every element: where the last sequence ends, and where none may end later
	recent                 VecVirtual // the first and second distances plus 1, in the elements recentAt and recentAt+1
	// These two are zero in the elements of the last group that have no sequence, which makes those empty.
	tokenBits, minMatch VecVirtual
}

const recentAt = 4

func newPlanner(j job) *planner {
	p := &planner{next: j.length("tokens"), extra: j.base("lengths")}
	p.lengthsEnd = Spill(AddressOf(indexed(p.extra, j.length("lengths"), 0)))
	p.tokens = AddressOf(indexed(j.base("tokens"), p.next, 0))
	p.codes = AddressOf(indexed(j.base("codes"), p.next, 0))
	p.offsets = AddressOf(Mem{Base: j.base("offsets"), Index: p.next, Scale: 4})
	NEGQ(p.next)
	p.end, p.limit = Broadcast(j.value("out")), Broadcast(j.value("limit"))
	p.recent = vector(VPBLENDD, Imm(1<<recentAt), Broadcast(j.value("first")), Broadcast(j.value("second")))
	VPADDD(splat(1), p.recent, p.recent)
	p.tokenBits, p.minMatch = vector(VMOVDQU, tokenBits()), vector(VMOVDQU, splat(constant("MinMatch")))
	return p
}

// tokenBits selects the run from a token in the low word of an element, and the match length from one in the high word.
func tokenBits() Mem {
	return splat(constant("runEscape")<<constant("runShift") | constant("lengthEscape")<<16)
}

// fill plans sequences until the plan is full, the streams end, or a group fails a check. It plans none if the first does.
// The code that it returns must be emitted out of line.
func (p *planner) fill(to plan) (rarePaths func()) {
	XORL(to.count.As32(), to.count.As32())
	swaps := AddressOf(recentTable())
	align()
	Label("group")
	CMPQ(p.next, I8(-planGroup))
	JGT(LabelRef("last_group"))
	Label("read_group")
	runs, lengths, extra, fields := p.readLengths()
	Label("lengths_known")
	VPADDD(p.minMatch, lengths, lengths)
	distances, recent := p.resolve(swaps)

	ends := runningSum(vector(VPADDD, runs, lengths))
	VPADDD(p.end, ends, ends)
	sources := vector(VPSUBD, distances, vector(VPSUBD, lengths, ends))
	faults := GP32()
	VMOVMSKPS(vector(VPOR, sources, vector(VPSUBD, ends, p.limit)), faults)
	TESTL(faults, faults)
	JNZ(LabelRef("planned"))

	VMOVDQU(runs, to.element(planRuns, to.count))
	VMOVDQU(vector(VPXOR, lengths, vector(VPCMPGTD, distances, lengths)), to.element(planLengths, to.count))
	VMOVDQU(sources, to.element(planSources, to.count))
	VPERMD(ends, vector(VMOVDQU, splat(planGroup-1)), p.end)
	VMOVDQA(recent, p.recent)
	MOVQ(extra, p.extra)
	ADDQ(Imm(planGroup), p.next)
	ADDL(Imm(planGroup), to.count.As32())
	CMPL(to.count.As32(), U32(planSize))
	JB(LabelRef("group"))
	Label("planned")

	return func() {
		p.lastGroup()
		p.readLongLengths(runs, lengths, extra, fields)
	}
}

// lastGroup ends the plan if no sequence is left, and otherwise empties the elements that have none.
func (p *planner) lastGroup() {
	Label("last_group")
	TESTQ(p.next, p.next)
	JGE(LabelRef("planned"))
	present := vector(VPCMPGTD, Broadcast(p.next), vector(VMOVDQU, dwordTable("countdown", func(i int) int { return -i })))
	VPAND(present, p.tokenBits, p.tokenBits)
	VPAND(present, p.minMatch, p.minMatch)
	JMP(LabelRef("read_group"))
}

// readLengths returns a group's runs, its match lengths less MinMatch, and the pointer past its length bytes.
// It also returns the fields of the tokens, a word each, for readLongLengths, to which it jumps at a long escape.
//
// A running count of the escapes says which length byte each takes. Each 128-bit half has a load and a count of its own.
func (p *planner) readLengths() (runs, lengths VecVirtual, extra GPVirtual, fields VecVirtual) {
	spread := dwordTable("spreadTokens", func(i int) int { return 0x8000_8000 | i<<16 | i })
	fields = vector(VPAND, p.tokenBits, vector(VPSHUFB, spread, vector(VPBROADCASTQ, indexed(p.tokens, p.next, 0))))
	escapeValues := splat(0xFF00_FF00 | constant("runEscape")<<constant("runShift") | constant("lengthEscape")<<16)
	escapes := vector(VPCMPEQB, escapeValues, fields)

	extra, lowCount := GP64(), GP64()
	VPMOVMSKB(escapes, extra.As32())
	MOVWLZX(extra.As16(), lowCount.As32())
	POPCNTL(lowCount.As32(), lowCount.As32())
	POPCNTL(extra.As32(), extra.As32())
	ADDQ(p.extra, extra)
	bytes := vector(VPBLENDD, Imm(0xF0), vector(VPBROADCASTQ, indexed(p.extra, lowCount, 0)), vector(VPBROADCASTQ, at(p.extra, 0)))

	// Each escape is -1, so inverting the sum up to it gives its index. All other bytes get 0xFF, which selects zero.
	sums := vector(VPADDB, escapes, vector(VPSLLQ, Imm(16), escapes))
	VPADDB(vector(VPSLLQ, Imm(32), sums), sums, sums)
	lowTotal := dwordTable("lowTotal", func(i int) int { return []int{0x8080_8080, 0x8006_8006}[i/2%2] })
	VPADDB(vector(VPSHUFB, lowTotal, sums), sums, sums)
	ones := splat(-1)
	VPSHUFB(vector(VPXOR, ones, vector(VPAND, escapes, sums)), bytes, bytes)
	VPMOVMSKB(vector(VPCMPEQB, ones, bytes), lowCount.As32())
	TESTL(lowCount.As32(), lowCount.As32())
	JNZ(LabelRef("long_escape"))

	runs = vector(VPADDD, vector(VPSRLW, imm("runShift"), fields), vector(VPAND, splat(0xFFFF), bytes))
	lengths = vector(VPSRLD, Imm(16), vector(VPADDW, fields, bytes))
	return runs, lengths, extra, fields
}

// readLongLengths does the work of readLengths one escape at a time, for a group in which some take four bytes.
func (p *planner) readLongLengths(runs, lengths VecVirtual, extra GPVirtual, fields VecVirtual) {
	Label("long_escape")
	VPSRLW(imm("runShift"), fields, runs)
	VPSRLD(Imm(16), fields, lengths)
	escapes := GP32()
	VPMOVMSKB(vector(VPCMPEQW, tokenBits(), fields), escapes)
	ANDL(U32(0x5555_5555), escapes)
	MOVQ(p.extra, extra)

	Label("next_escape")
	value, long := GP64(), GP64()
	MOVBLZX(at(extra, 0), value.As32())
	MOVL(at(extra, 0), long.As32())
	SHRL(Imm(8), long.As32())
	ADDL(value.As32(), long.As32())
	CMPL(value.As32(), U32(constant("longEscape")))
	CMOVLEQ(long.As32(), value.As32())
	LEAQ(at(extra, 4), long)
	LEAQ(at(extra, 1), extra)
	CMOVQEQ(long, extra)
	CMPQ(extra, p.lengthsEnd)
	JHI(LabelRef("planned"))
	values := Broadcast(value)
	TZCNTL(escapes, value.As32())
	place := Broadcast(value) // the field's first byte in fields
	for field, sum := range []VecVirtual{runs, lengths} {
		places := dwordTable([]string{"runPlaces", "lengthPlaces"}[field], func(i int) int { return 4*i + 2*field })
		VPADDD(vector(VPAND, values, vector(VPCMPEQD, places, place)), sum, sum)
	}
	BLSRL(escapes, escapes)
	JNZ(LabelRef("next_escape"))
	JMP(LabelRef("lengths_known"))
}

// resolve returns a group's distances, and the value of p.recent after it. It takes four sequences at a time: their offsets
// and the recent distances share a register, and a permutation that their codes select puts each where it belongs.
func (p *planner) resolve(swaps Register) (distances, recent VecVirtual) {
	twice := byteTable("twice", 16, func(i int) int { return i / 2 })
	codes, kinds := XMM(), GP64()
	VMOVQ(indexed(p.codes, p.next, 0), codes)
	VPSHUFB(twice, codes, codes)
	VPCMPEQB(splat(0x0100_0100), codes, codes)
	VPMOVMSKB(codes, kinds.As32())
	low := GP64()
	MOVBLZX(kinds.As8(), low.As32())
	SHRL(Imm(8), kinds.As32())

	recent = p.recent
	var halves [2]VecVirtual
	for half, row := range []Register{low, kinds} {
		offsets := YMM()
		VMOVDQU(Mem{Base: p.offsets, Index: p.next, Scale: 4, Disp: 16 * half}, offsets.AsX())
		order := vector(VPMOVZXBD, Mem{Base: swaps, Index: row, Scale: 8})
		recent = vector(VPERMD, vector(VPBLENDD, Imm(0xF0), recent, offsets), order)
		halves[half] = recent
	}
	return vector(VPADDD, splat(-1), vector(VINSERTI128, Imm(1), halves[1].AsX(), halves[0])), recent
}

// recentTable has the permutations of resolve. A row's number has two bits for each sequence: the low one is set for
// offset code 0, and the high one for code 1.
func recentTable() Mem {
	return byteTable("recentOrders", 256*8, func(i int) int {
		order := [8]int{}
		first, second := recentAt, recentAt+1
		for sequence := range 4 {
			switch i / 8 >> (2 * sequence) & 3 {
			case 0:
				first, second = sequence, first
			case 2:
				first, second = second, first
			}
			order[sequence] = first
		}
		order[recentAt], order[recentAt+1] = first, second
		return order[i%8]
	})
}

// runningSum returns the sum of the 32-bit elements up to and including each.
func runningSum(v VecVirtual) VecVirtual {
	sums := vector(VPADDD, v, vector(VPSLLQ, Imm(32), v))
	lowPair := dwordTable("lowPair", func(i int) int { return []int{0x8080_8080, 0x0706_0504}[i/2%2] })
	VPADDD(vector(VPSHUFB, lowPair, sums), sums, sums)
	totals := vector(VPSHUFD, Imm(0xFF), sums)
	return vector(VPADDD, sums, vector(VPERM2I128, Imm(0x08), totals, totals))
}

// save stores in the job how far the planner has come.
func (p *planner) save(j job) {
	done := Number(0)
	TESTQ(p.next, p.next)
	CMOVQLT(p.next, done)
	ADDQ(j.length("tokens"), done)
	j.set("atSequence", done)
	j.setIndex("atLengths", p.extra, "lengths")
	recent := XMM()
	VEXTRACTI128(Imm(1), p.recent, recent)
	for i, field := range []string{"first", "second"} {
		distance := GP64()
		VPEXTRD(Imm(uint64(i)), recent, distance.As32())
		DECQ(distance)
		j.set(field, distance)
	}
}
