package main

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestWildcardMatches(t *testing.T) {
	dir := t.TempDir()
	for _, name := range []string{"-", "A.TXT", "b.txt", "[id].go", "i.go", "one/x.c", "two/x.c", "two/y.h"} {
		path := filepath.Join(dir, name)
		if err := os.MkdirAll(filepath.Dir(path), 0o755); err != nil {
			t.Fatal(err)
		}
		if err := os.WriteFile(path, nil, 0o644); err != nil {
			t.Fatal(err)
		}
	}
	top := filepath.ToSlash(dir)
	for operand, want := range map[string]string{
		"*.txt":      "A.TXT b.txt",
		"?":          "./-",
		"[id].*":     "[id].go",
		"*/y.h":      "two/y.h",
		"*/*.c":      "one/x.c two/x.c",
		"*/":         "one/ two/",
		"t*.*":       "two",
		"*.none":     "",
		"b.txt":      "",
		top + "/b.*": top + "/b.txt",
	} {
		if got := filepath.ToSlash(strings.Join(wildcardMatches(dir, operand), " ")); got != want {
			t.Errorf("%s matches %q, want %q", operand, got, want)
		}
	}
}

func TestBackslashesToSlashes(t *testing.T) {
	for text, want := range map[string]string{
		`.\src\*.go`: "./src/*.go", `app\[id]`: "app/[id]", `a/b\c`: "a/b/c", `./a\[1\]`: `./a\[1\]`,
	} {
		if got := backslashesToSlashes(text); got != want {
			t.Errorf("%s gives %s, want %s", text, got, want)
		}
	}
}
