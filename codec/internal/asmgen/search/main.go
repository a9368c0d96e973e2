// Command search generates the kernels with which package lz finds and chooses matches above the default level. Each has a Go
// twin there, which says what it computes.
package main

import (
	"errors"
	"go/constant"
	"go/types"
	"log"
	"os"

	. "github.com/mmcloughlin/avo/build"
	"golang.org/x/tools/go/packages"
)

//go:generate go run . -out search_avx2_amd64.s -stubs search_avx2_amd64.go -pkg lz

// scope is that of package lz, from which the generator takes the layout of structs and the values of constants.
var scope *types.Scope

func main() {
	// With purego the package builds even when the generated files are missing or stale.
	if err := errors.Join(os.Chdir("../../lz"), os.Setenv("GOFLAGS", "-tags=purego")); err != nil {
		log.Fatalln(err)
	}
	Package(".")
	loaded, err := packages.Load(&packages.Config{Mode: packages.NeedName | packages.NeedTypes | packages.NeedSyntax})
	if err != nil || packages.PrintErrors(loaded) > 0 {
		log.Fatalln("cannot load package lz:", err)
	}
	scope = loaded[0].Types.Scope()

	ConstraintExpr("!purego")
	packing := packingTable()
	lazyKernel(packing)
	lengths := lengthTable()
	walkRowsKernel(lengths, packing)
	walkListKernel(lengths)
	Generate()
}

// value returns that of an integer constant of package lz.
func value(name string) int {
	c, ok := scope.Lookup(name).(*types.Const)
	if !ok {
		log.Fatalln("package lz has no constant", name)
	}
	v, _ := constant.Int64Val(c.Val())
	return int(v)
}
