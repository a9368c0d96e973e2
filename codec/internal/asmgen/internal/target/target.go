// Package target loads the Go package for which a generator writes kernels. The generator takes the layout of structs and the
// values of constants from there, so that the two cannot disagree.
package target

import (
	"errors"
	"go/constant"
	"go/types"
	"log"
	"os"
	"slices"

	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/gotypes"
	"golang.org/x/tools/go/packages"
)

// Package is a loaded package. Asking for a name that it lacks ends the generator.
type Package struct{ types *types.Package }

// Load changes to the directory dir, and makes its package the one that avo generates for.
func Load(dir string) Package {
	// With purego the package builds even when the generated files are missing or stale.
	if err := errors.Join(os.Chdir(dir), os.Setenv("GOFLAGS", "-tags=purego")); err != nil {
		log.Fatalln(err)
	}
	build.Package(".")
	loaded, err := packages.Load(&packages.Config{Mode: packages.NeedName | packages.NeedTypes | packages.NeedSyntax})
	if err != nil || packages.PrintErrors(loaded) > 0 {
		log.Fatalln("cannot load the package in", dir+":", err)
	}
	return Package{loaded[0].Types}
}

// Constant returns the value of an integer constant.
func (p Package) Constant(name string) int {
	c, ok := p.types.Scope().Lookup(name).(*types.Const)
	if !ok {
		log.Fatalln(p.types, "has no constant", name)
	}
	if v, exact := constant.Int64Val(c.Val()); exact {
		return int(v)
	}
	v, _ := constant.Uint64Val(c.Val()) // such as a hash multiplier, which keeps its bits
	return int(v)
}

// Type returns a named type.
func (p Package) Type(name string) types.Type {
	t, ok := p.types.Scope().Lookup(name).(*types.TypeName)
	if !ok {
		log.Fatalln(p.types, "has no type", name)
	}
	return t.Type()
}

// SizeOf returns the size of a named type in bytes.
func (p Package) SizeOf(name string) int { return int(gotypes.Sizes.Sizeof(p.Type(name))) }

// Field returns the offset and the type of a struct's field.
func Field(of types.Type, name string) (int, types.Type) {
	fields := slices.Collect(of.Underlying().(*types.Struct).Fields())
	i := slices.IndexFunc(fields, func(f *types.Var) bool { return f.Name() == name })
	if i < 0 {
		log.Fatalln(of, "has no field", name)
	}
	return int(gotypes.Sizes.Offsetsof(fields)[i]), fields[i].Type()
}
