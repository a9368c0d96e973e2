// Package instruction lets the generators pass avo's instructions around as values.
package instruction

import . "github.com/mmcloughlin/avo/operand"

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
