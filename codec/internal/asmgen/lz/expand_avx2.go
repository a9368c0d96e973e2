package main

import (
	"fmt"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"

	. "github.com/harc-format/harc/codec/internal/asmgen/internal/register"
)

// expandAVX2 takes 32 offset codes at a time, and does all that it can while each is still a byte. A quad is four codes in a
// row. Their extra bits are at most 88, which one 16-byte load covers, so each quad is expanded in one half of a register.
func expandAVX2() {
	const (
		group     = 32
		mostBits  = 22 // extra bits of one offset
		reach     = (7+(group-4)*mostBits)/8 + 16
		leadingAt = 29 // an offset is put together with its three leading bits from this bit up, and then shifted down
	)
	kernel("expandAVX2", "func(offsets []uint32, codes, src []byte) (done, bit int)", "implements expandBulk.")
	offsets, codes, src := Loaded(Param("offsets").Base()), Loaded(Param("codes").Base()), Loaded(Param("src").Base())
	count, bitLimit := Loaded(Param("codes").Len()), Loaded(Param("src").Len())
	SUBQ(Imm(reach), bitLimit)
	SHLQ(Imm(3), bitLimit)
	done, bit, bitInAll := Number(0), Number(0), vector(VMOVDQU, splat(0))
	firstBytes := AllocLocal(32)

	align()
	Label("group")
	CMPQ(done, count)
	JAE(LabelRef("done"))
	CMPQ(bit, bitLimit)
	JGT(LabelRef("done"))
	code := vector(VMOVDQU, indexed(codes, done, 0))
	excess := vector(VPSUBUSB, splatByte(constant("maxOffsetCode")), code)
	VPTEST(excess, excess)
	JNZ(LabelRef("done"))

	widths := vector(VPAND, splatByte(0x3F), vector(VPSRLW, Imm(2), vector(VPSUBUSB, splatByte(2), code)))
	sums := vector(VPADDB, widths, vector(VPSLLD, Imm(8), widths)) // within each quad
	VPADDB(vector(VPSLLD, Imm(16), sums), sums, sums)
	totals := vector(VPSRLD, Imm(24), sums)
	ends := vector(VPADDD, bitInAll, runningSum(totals))
	VPERMD(ends, vector(VMOVDQU, splat(7)), bitInAll)
	VMOVD(bitInAll.AsX(), bit.As32())
	starts := vector(VPSUBD, totals, ends)
	VMOVDQU(vector(VPSRLD, Imm(3), starts), firstBytes)

	// Where each offset's bits start, from the first byte of its quad on.
	lowByte := dwordTable("lowByte", func(i int) int { return i % 4 * 0x0404_0404 })
	positions := vector(VPADDB, vector(VPSUBB, widths, sums), vector(VPSHUFB, lowByte, vector(VPAND, splat(7), starts)))
	bytes := vector(VPAND, splatByte(0x1F), vector(VPSRLW, Imm(3), positions))
	downs := vector(VPSUBB, widths, vector(VMOVDQU, splatByte(leadingAt)))
	ups := vector(VPSUBB, vector(VPAND, splatByte(7), positions), downs)
	// The leading bits are 4 to 7. The recent codes get 2 and 3, which the last subtraction turns back into 0 and 1.
	VPADDB(splatByte(2), code, code)
	leading := vector(VPMINUB, code, vector(VPOR, splatByte(4), vector(VPAND, splatByte(3), code)))
	VPSLLW(Imm(leadingAt%8), leading, leading)

	for quad := range 4 { // and the one that is four further
		widen := func(v VecVirtual, keep int) VecVirtual {
			name := fmt.Sprintf("quad%d_%x", quad, keep)
			return vector(VPSHUFB, dwordTable(name, func(i int) int { return (4*quad+i%4)*0x0101_0101&keep | 0x8080_8080&^keep }), v)
		}
		bits, low, high := YMM(), GP64(), GP64()
		MOVL(firstBytes.Offset(4*quad), low.As32())
		MOVL(firstBytes.Offset(4*quad+16), high.As32())
		VMOVDQU(indexed(src, low, 0), bits.AsX())
		VINSERTI128(Imm(1), indexed(src, high, 0), bits, bits)
		VPSHUFB(vector(VPADDB, splat(0x0302_0100), widen(bytes, 0xFFFF_FFFF)), bits, bits)
		VPSLLVD(widen(ups, 0xFF), bits, bits)
		VPOR(widen(leading, 0xFF00_0000), vector(VPAND, splat(1<<leadingAt-1), bits), bits)
		VPSRLVD(widen(downs, 0xFF), bits, bits)
		VPSUBD(splat(2), bits, bits)
		out := Mem{Base: offsets, Index: done, Scale: 4, Disp: 16 * quad}
		VMOVDQU(bits.AsX(), out)
		VEXTRACTI128(Imm(1), bits, out.Offset(64))
	}
	ADDQ(Imm(group), done)
	JMP(LabelRef("group"))

	Label("done")
	VZEROUPPER()
	Store(done, Return("done"))
	Store(bit, Return("bit"))
	RET()
}
