package main

import (
	"fmt"
	"maps"
	"os/exec"
	"path"
	"slices"
	"strings"
	"testing"
)

// importDiagram draws the imports of the library for docs/architecture.md. It leaves out each that follows from others.
func importDiagram(t *testing.T) string {
	const module = "github.com/harc-format/harc/"
	list := exec.Command(needTool(t, "go"), "list", "-f", `{{.ImportPath}} {{join .Imports " "}}`, module+"archive/...", module+"codec", module+"codec/huffman", module+"format")
	list.Env = append(list.Environ(), "GOOS=linux")
	out, err := list.Output()
	if err != nil {
		t.Fatal(err)
	}
	// A package's own internal packages count as part of it, except for those of archive, which many share.
	node := func(importPath string) string {
		owner, _, _ := strings.Cut(strings.Replace(importPath, "archive/internal/", "", 1), "/internal/")
		return path.Base(owner)
	}
	imports := map[string][]string{}
	for line := range strings.Lines(string(out)) {
		words := strings.Fields(line)
		for _, imported := range words[1:] {
			isShown := strings.HasPrefix(imported, module) && !strings.Contains(imported, "codec/internal/")
			if from := node(words[0]); isShown && node(imported) != from {
				imports[from] = append(imports[from], node(imported))
			}
		}
	}
	var reaches func(from, to string) bool
	reaches = func(from, to string) bool {
		return slices.ContainsFunc(imports[from], func(next string) bool { return next == to || reaches(next, to) })
	}
	for from, all := range imports {
		imports[from] = slices.Compact(slices.Sorted(slices.Values(all)))
	}
	diagram := "```mermaid\ngraph TD\n"
	for _, from := range slices.Sorted(maps.Keys(imports)) {
		direct := slices.DeleteFunc(slices.Clone(imports[from]), func(to string) bool {
			return slices.ContainsFunc(imports[from], func(other string) bool { return reaches(other, to) })
		})
		diagram += fmt.Sprintf("  %s --> %s\n", from, strings.Join(direct, " & "))
	}
	return diagram + "```\n"
}
