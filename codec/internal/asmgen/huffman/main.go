// Huffman generates the assembly of package codec/huffman, whose kernels_amd64.go states the contract of each kernel.
// Its argument names the kernel to generate.
package main

//go:generate go run . -out ../../../huffman/lengths_avx512_amd64.s readCodeAVX512
//go:generate go run . -out ../../../huffman/lengths_avx2_amd64.s readCodeAVX2
//go:generate go run . -out ../../../huffman/fill_avx2_amd64.s fillAVX2
//go:generate go run . -out ../../../huffman/decode_avx512_amd64.s decodeAVX512
//go:generate go run . -out ../../../huffman/decode_zen_avx512_amd64.s decodeZenAVX512
//go:generate go run . -out ../../../huffman/decode_avx2_amd64.s decodeAVX2
//go:generate go run . -out ../../../huffman/decode_bmi2_amd64.s decodeBMI2
//go:generate go run . -out ../../../huffman/sort_avx512_amd64.s sortAVX512
//go:generate go run . -out ../../../huffman/sort_avx2_amd64.s sortAVX2
//go:generate go run . -out ../../../huffman/encode_avx512_amd64.s encodeAVX512
//go:generate go run . -out ../../../huffman/encode_avx2_amd64.s encodeAVX2

import (
	"flag"
	"fmt"
	"log"
	"slices"

	. "github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/ir"
	"github.com/mmcloughlin/avo/pass"

	"github.com/harc-format/harc/codec/internal/asmgen/internal/instruction"
)

// These follow from the format, and are explained in package huffman.
const (
	alphabetSize  = 256
	maxCodeLength = 11
	rowsPerRound  = 5

	maxLengthsSize = 1 + 4 + alphabetSize/8 + alphabetSize*maxCodeLength/8
)

// lanesSignature is shared by the kernels that code lanes. A *byte stands for a pointer to a struct, since avo needs
// only the sizes of arguments.
const lanesSignature = "*byte, dst, src []byte, positions []uint32"

var kernels = map[string]struct {
	parameters, result string
	body               func()
}{
	"readCodeAVX512":  {"c, src *byte", "int", readCodeAVX512},
	"readCodeAVX2":    {"c, src *byte", "int", readCodeAVX2},
	"fillAVX2":        {"t, c *byte", "", fillAVX2},
	"decodeAVX512":    {"c " + lanesSignature, "", decodeAVX512},
	"decodeZenAVX512": {"c " + lanesSignature, "", decodeZenAVX512},
	"decodeAVX2":      {"c " + lanesSignature + ", last *byte, paired bool", "", decodeAVX2},
	"decodeBMI2":      {"t " + lanesSignature, "", decodeBMI2},
	"sortAVX512":      {"a *byte", "", sortAVX512},
	"sortAVX2":        {"a *byte", "", sortAVX2},
	"encodeAVX512":    {"t " + lanesSignature, "", encodeAVX512},
	"encodeAVX2":      {"t " + lanesSignature + ", last *byte, lastSize int", "", encodeAVX2},
}

func main() {
	flag.Parse()
	name := flag.Arg(0)
	kernel, ok := kernels[name]
	if !ok {
		log.Fatalf("there is no kernel %q", name)
	}
	ConstraintExpr("!purego")
	TEXT(name, 0, fmt.Sprintf("func(%s) %s", kernel.parameters, kernel.result))
	kernel.body()
	pass.Compile = pass.Concat(pass.Compile, pass.Func(includeFieldOffsets),
		pass.FunctionPass(pruneVectorSelfMoves), pass.FunctionPass(instruction.RefuseStrayAVX512))
	Generate()
}

// includeFieldOffsets includes the header in which the Go compiler defines the names that field uses.
func includeFieldOffsets(f *ir.File) error {
	f.Includes = append(f.Includes, "go_asm.h")
	return nil
}

// pruneVectorSelfMoves drops the copies whose two sides were given one register. They would cost a cycle each.
func pruneVectorSelfMoves(f *ir.Function) error {
	f.Nodes = slices.DeleteFunc(f.Nodes, func(node ir.Node) bool {
		i, ok := node.(*ir.Instruction)
		return ok && i.Opcode == "VMOVDQU64" && len(i.Operands) == 2 && i.Operands[0].Asm() == i.Operands[1].Asm()
	})
	return nil
}
