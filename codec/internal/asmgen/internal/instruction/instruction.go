// Package instruction has what the generators share for emitting and checking x86 instructions.
package instruction

import (
	"fmt"
	"slices"
	"strings"

	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/ir"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/pass"
	"github.com/mmcloughlin/avo/reg"
)

// Emit calls one of avo's instructions, whose types vary with their number of operands.
func Emit(instruction any, ops ...Op) {
	switch f := instruction.(type) {
	case func(a, b Op):
		f(ops[0], ops[1])
	case func(a, b, c Op):
		f(ops[0], ops[1], ops[2])
	case func(a, b, c, d Op):
		f(ops[0], ops[1], ops[2], ops[3])
	default:
		instruction.(func(...Op))(ops...)
	}
}

// Generate is avo's Generate, with the check of RefuseStrayAVX512.
func Generate() {
	pass.Compile = pass.Concat(pass.Compile, pass.FunctionPass(RefuseStrayAVX512))
	build.Generate()
}

// RefuseStrayAVX512 fails if a kernel of a lower tier needs AVX-512, which avo would silently allow: it hands out
// all 32 vector registers when 16 do not suffice.
func RefuseStrayAVX512(f *ir.Function) error {
	if strings.HasSuffix(f.Name, "AVX512") {
		return nil
	}
	for _, i := range f.Instructions() {
		highRegister := slices.ContainsFunc(i.Registers(), func(r reg.Register) bool {
			return r.Kind() == reg.KindVector && reg.ToPhysical(r).PhysicalIndex() >= 16
		})
		if highRegister || strings.HasPrefix(strings.Join(i.ISA, ""), "AVX512") {
			return fmt.Errorf("%s: %s needs AVX-512", f.Name, i.Opcode)
		}
	}
	return nil
}
