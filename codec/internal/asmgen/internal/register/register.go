// Package register has the generators' ways of putting a value into a new register, or from one onto the stack.
// Like avo's own packages, it is meant to be imported with a dot.
package register

import (
	. "github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/gotypes"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

// Loaded returns a register that holds an argument, or a part of one.
func Loaded(c gotypes.Component) GPVirtual {
	r := GP64()
	Load(c, r)
	return r
}

// Number returns a register that holds n.
func Number(n int) GPVirtual { return Bits(uint64(n)) }

// Bits returns a register that holds a pattern of bits.
func Bits(pattern uint64) GPVirtual { return CopyOf(U64(pattern)) }

// CopyOf returns a new register with the value of from.
func CopyOf(from Op) GPVirtual {
	r := GP64()
	MOVQ(from, r)
	return r
}

// AddressOf returns a register that points to m.
func AddressOf(m Mem) GPVirtual {
	r := GP64()
	LEAQ(m, r)
	return r
}

// Broadcast returns a 256-bit register that has the low 32 bits of r in every element.
func Broadcast(r GPVirtual) VecVirtual { return broadcast(VPBROADCASTD, r) }

// BroadcastByte returns a 256-bit register that has the low byte of r in every byte.
func BroadcastByte(r GPVirtual) VecVirtual { return broadcast(VPBROADCASTB, r) }

func broadcast(spread func(...Op), r GPVirtual) VecVirtual {
	v := YMM()
	VMOVD(r.As32(), v.AsX())
	spread(v.AsX(), v)
	return v
}

// Spill keeps the value of r on the stack.
func Spill(r Register) Mem {
	m := AllocLocal(8)
	MOVQ(r, m)
	return m
}
