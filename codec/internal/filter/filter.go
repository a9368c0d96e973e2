// Package filter rewrites the call targets in machine code from relative to absolute and back (FORMAT.md section 8.2).
package filter

import "encoding/binary"

// Kind is a filter's number in the format.
type Kind uint8

// The filters.
const (
	None Kind = iota
	X86
	ARM64
)

// BaseLimit bounds the address of a block's first byte. Higher bits would not reach any call target.
const BaseLimit = 1 << 28

const (
	x86Call     = 0xE8
	x86CallSize = 5
	arm64Call   = 0x25 // the top six bits of BL
	arm64Target = 1<<26 - 1
)

// String returns the filter's name, which is empty for None.
func (k Kind) String() string { return [...]string{None: "", X86: "x86", ARM64: "arm64"}[k] }

// Apply filters a block whose first byte has the address base.
func (k Kind) Apply(block []byte, base uint32) { k.shift(block, base, 1) }

// Undo reverses Apply.
func (k Kind) Undo(block []byte, base uint32) { k.shift(block, base, ^uint32(0)) }

// shift adds sign times each call's address to its target.
func (k Kind) shift(block []byte, base, sign uint32) {
	switch k {
	case X86:
		shiftX86(block, base, sign)
	case ARM64:
		shiftARM64(block, base, sign)
	}
}

func shiftX86(block []byte, base, sign uint32) {
	var found callList
	next := 0 // a call opcode before this is part of the previous call
	for start, last := 0, len(block)-x86CallSize; start <= last; start += scanSize {
		for _, offset := range found.scan(block[start:min(start+scanSize, last+1)]) {
			i := start + int(offset)
			if i < next {
				continue
			}
			next = i + x86CallSize
			target := block[i+1 : next : next]
			if v := binary.LittleEndian.Uint32(target); isNear(v) {
				v += sign * (base + uint32(i))
				binary.LittleEndian.PutUint32(target, uint32(int32(v<<7)>>7))
			}
		}
	}
}

// isNear reports whether an x86 displacement fits in 25 signed bits.
func isNear(v uint32) bool { return v+1<<24 < 1<<25 }

func shiftARM64(block []byte, base, sign uint32) {
	for address := base / 4; len(block) >= 4; address, block = address+1, block[4:] {
		if v := binary.LittleEndian.Uint32(block); v>>26 == arm64Call {
			binary.LittleEndian.PutUint32(block, arm64Call<<26|(v+sign*address)&arm64Target)
		}
	}
}
