// Huffman generates the assembly of package codec/huffman, whose kernels_amd64.go states the contract of each kernel.
// Its argument names the kernel to generate.
package main

//go:generate go run . -out ../../../huffman/lengths_avx512_amd64.s readCodeAVX512
//go:generate go run . -out ../../../huffman/lengths_avx2_amd64.s readCodeAVX2
//go:generate go run . -out ../../../huffman/fill_avx2_amd64.s fillAVX2
//go:generate go run . -out ../../../huffman/decode_avx512_amd64.s decodeAVX512
//go:generate go run . -out ../../../huffman/decode_avx2_amd64.s decodeAVX2
//go:generate go run . -out ../../../huffman/decode_bmi2_amd64.s decodeBMI2
//go:generate go run . -out ../../../huffman/sort_avx512_amd64.s sortAVX512
//go:generate go run . -out ../../../huffman/encode_avx512_amd64.s encodeAVX512
//go:generate go run . -out ../../../huffman/encode_bmi2_amd64.s encodeBMI2

import (
	"flag"
	"fmt"
	"log"
	"slices"
	"strings"

	. "github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/ir"
	"github.com/mmcloughlin/avo/pass"
	"github.com/mmcloughlin/avo/reg"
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
	"readCodeAVX512": {"c, src *byte", "int", readCodeAVX512},
	"readCodeAVX2":   {"c, src *byte", "int", readCodeAVX2},
	"fillAVX2":       {"t, c *byte", "", fillAVX2},
	"decodeAVX512":   {"c " + lanesSignature, "", decodeAVX512},
	"decodeAVX2":     {"c " + lanesSignature + ", last *byte", "", decodeAVX2},
	"decodeBMI2":     {"t " + lanesSignature, "", decodeBMI2},
	"sortAVX512":     {"a *byte", "", sortAVX512},
	"encodeAVX512":   {"t " + lanesSignature, "", encodeAVX512},
	"encodeBMI2":     {"t " + lanesSignature, "", encodeBMI2},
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
		pass.FunctionPass(pruneVectorSelfMoves), pass.FunctionPass(refuseStrayAVX512))
	Generate()
}

// includeFieldOffsets includes the header in which the Go compiler defines the names that field uses.
func includeFieldOffsets(f *ir.File) error {
	f.Includes = append(f.Includes, "go_asm.h")
	return nil
}

// refuseStrayAVX512 fails if a kernel of a lower tier needs AVX-512, which avo would silently allow: it hands out
// all 32 vector registers when 16 do not suffice.
func refuseStrayAVX512(f *ir.Function) error {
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

// pruneVectorSelfMoves drops the copies whose two sides were given one register. They would cost a cycle each.
func pruneVectorSelfMoves(f *ir.Function) error {
	f.Nodes = slices.DeleteFunc(f.Nodes, func(node ir.Node) bool {
		i, ok := node.(*ir.Instruction)
		return ok && i.Opcode == "VMOVDQU64" && len(i.Operands) == 2 && i.Operands[0].Asm() == i.Operands[1].Asm()
	})
	return nil
}
