package main

import (
	"encoding/binary"
	"fmt"
	"slices"

	. "github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/ir"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"

	"github.com/harc-format/harc/codec/internal/asmgen/internal/instruction"
	. "github.com/harc-format/harc/codec/internal/asmgen/internal/register"
)

// field addresses a field, named "type_field", of the Go struct that base points to.
func field(base Register, name string) Mem { return Mem{Symbol: Symbol{Name: name}, Base: base} }

// at addresses the memory that base points to.
func at(base Register) Mem { return Mem{Base: base} }

var labelUses = map[string]int{}

// newLabel returns an unused label that starts with name.
func newLabel(name string) string {
	labelUses[name]++
	return fmt.Sprintf("%s%d", name, labelUses[name])
}

// loop repeats body for as long as the jump, which follows it, is taken.
func loop(name string, jump func(Op), body func()) {
	label := newLabel(name)
	Label(label)
	body()
	jump(LabelRef(label))
}

// unless emits body, with a jump over it.
func unless(name string, jump func(Op), body func()) {
	label := newLabel(name)
	jump(LabelRef(label))
	body()
	Label(label)
}

// forSizes emits a body for each of some rising sizes, and runs the first whose size is at least n. A body must return.
func forSizes(n Register, sizes []int, body func(size int)) {
	last := len(sizes) - 1
	for _, size := range sizes[:last] {
		CMPQ(n, U32(size))
		unless("larger", JA, func() { body(size) })
	}
	body(sizes[last])
}

func returnFromVectorCode() {
	VZEROUPPER()
	RET()
}

// loadParam returns a register that holds a pointer argument.
func loadParam(name string) GPVirtual { return Loaded(Param(name)) }

// loadBase returns a register that points to the elements of a slice argument.
func loadBase(name string) GPVirtual { return Loaded(Param(name).Base()) }

// loadLen returns a register that holds the length of a slice argument.
func loadLen(name string) GPVirtual { return Loaded(Param(name).Len()) }

// prefetchDistance is how many bytes ahead of a lane the kernels prefetch.
const prefetchDistance = 96

// prefetchLane asks for the bytes ahead of a lane, given the dword of its bit position: a CPU cannot follow this many
// streams by itself. Once in eight rounds is enough, since those use less than a cache line.
func prefetchLane(buffer Register, position Mem) {
	offset := GP64()
	MOVL(position, offset.As32())
	SHRL(U8(3), offset.As32())
	PREFETCHT0(at(buffer).Idx(offset, 1).Offset(prefetchDistance))
}

// prefetchStarts asks for the first bytes of every lane, which prefetchLane would reach too late.
func prefetchStarts() {
	src, position, left := loadBase("src"), loadBase("positions"), loadLen("positions")
	loop("starts", JNZ, func() {
		offset := GP64()
		MOVL(at(position), offset.As32())
		SHRL(U8(3), offset.As32())
		for line := range 3 {
			PREFETCHT0(at(src).Idx(offset, 1).Offset(64 * line))
		}
		ADDQ(U8(dwordWide), position)
		DECQ(left)
	})
}

// alignedLocal reserves stack space that starts at a cache line.
func alignedLocal(size int) Mem {
	r := AddressOf(AllocLocal(size + 64).Offset(63))
	ANDQ(I8(-64), r)
	return at(r)
}

var constants = map[string]Mem{}

// constant returns read-only data of size bytes, made of little-endian elements of the given width.
func constant(name string, size, width int, element func(i int) int) Mem {
	var data []byte
	for i := range size / width {
		data = binary.LittleEndian.AppendUint64(data, uint64(element(i)))[:len(data)+width]
	}
	mem, ok := constants[string(data)]
	if !ok {
		mem = GLOBL(newLabel(name+"_"), RODATA|NOPTR)
		for i := 0; i < size; i += 8 {
			DATA(i, U64(binary.LittleEndian.Uint64(data[i:])))
		}
		constants[string(data)] = mem
	}
	return mem
}

// The widths of elements, in bytes.
const (
	byteWide  = 1
	wordWide  = 2
	dwordWide = 4
	qwordWide = 8
)

// zeroByte, as an index of VPSHUFB, selects zero.
const zeroByte = 0x80

func identity(i int) int { return i }

func always(value int) func(int) int { return func(int) int { return value } }

// vectorWidth makes registers and constants of one size.
type vectorWidth struct {
	size     int
	register func() VecVirtual
	move     any
	xor      string
}

var (
	ymm = vectorWidth{32, YMM, VMOVDQU, "VPXOR"}
	zmm = vectorWidth{64, ZMM, VMOVDQU64, "VPXORQ"}
)

// op emits an instruction with a new register as its destination, and returns that register.
func (w vectorWidth) op(op any, sources ...Op) VecVirtual {
	r := w.register()
	instruction.Emit(op, append(slices.Clip(sources), r)...)
	return r
}

// copy returns a new register with the value of source.
func (w vectorWidth) copy(source Op) VecVirtual { return w.op(w.move, source) }

// zero returns a new register that is zero.
func (w vectorWidth) zero() VecVirtual {
	r := w.register()
	// Spelled out, because avo would take VPXORQ to read the register, and keep it alive from the function's start.
	Instruction(&ir.Instruction{Opcode: w.xor, Operands: []Op{r, r, r}, Outputs: []Op{r}})
	return r
}

// table returns a constant whose elements have the given width.
func (w vectorWidth) table(name string, width int, element func(i int) int) Mem {
	return constant(name, w.size, width, element)
}

// splat returns a constant whose elements, of the given width, are all value.
func (w vectorWidth) splat(width, value int) Mem { return w.table("splat", width, always(value)) }
