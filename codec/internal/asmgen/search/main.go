// Command search generates the kernels with which package lz finds and chooses matches above the default level. Each has a Go
// twin there, which says what it computes.
package main

import (
	. "github.com/mmcloughlin/avo/build"

	"github.com/harc-format/harc/codec/internal/asmgen/internal/instruction"
	"github.com/harc-format/harc/codec/internal/asmgen/internal/target"
)

//go:generate go run . -out search_avx2_amd64.s -stubs search_avx2_amd64.go -pkg lz

// lz is the package that the kernels are for.
var lz target.Package

func main() {
	lz = target.Load("../../lz")
	ConstraintExpr("!purego")
	packing := packingTable()
	lazyKernel(packing)
	lengths := lengthTable()
	walkRowsKernel(lengths, packing)
	walkListKernel(lengths)
	instruction.Generate()
}

// value returns that of an integer constant of package lz.
func value(name string) int { return lz.Constant(name) }
