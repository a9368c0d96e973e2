package gitignore

import (
	"strings"
	"testing"
)

func TestPatterns(t *testing.T) {
	// A path that ends with a slash is a directory's.
	tests := []struct{ rules, ignored, kept string }{
		{"*.o", "a.o|x/y/.o|d.o/", "a.oo|o"},
		{"/top", "top|top/", "x/top"},
		{"a/b", "a/b", "x/a/b|a/x/b"},
		{"out/", "out/|x/out/", "out|x/out"},
		{"**/log", "log|x/y/log", "xlog"},
		{"a/**", "a/x|a/x/y/", "a/|x/a/y"},
		{"a/**/b", "a/b|a/x/y/b", "a/xb|b"},
		{"a/[^/]*\nb\\/c", "a/x|b/c", "a/x/y|x/a/x"},
		{"a**b", "ab|axb", "a/b"},
		{"a/*/b", "a/x/b", "a/b|a/x/y/b"},
		{"*.log\n!keep.log", "a.log", "keep.log|x/keep.log"},
		{"!keep.log\n*.log", "keep.log", "keep"},
		{"# comment\n\\#x\n\\!y", "#x|!y", "# comment|y"},
		{"a  \nb\\ \nc\\\\ ", "a|b |c\\", "a |b"},
		{"\uFEFFa\r\nb\r\n", "a|b", "a\r"},
		{"{a,b}", "{a,b}", "a"},
		{"?", "a|\xff", "é"},
		{"[a-c][!x][]]", "ay]", "ax]|dy]"},
		{"[[:digit:]_-]", "7|_|-", "a|:"},
		{"[[:bogus:]]\n[a\nb\\", "", "b|[a|a|b\\|:]"},
		{"/\n!\n\n", "", "a|a/"},
		{strings.Repeat("*a", 40) + "b", "", strings.Repeat("a", 200)},
	}
	for _, test := range tests {
		rules := (*Rules)(nil).With(test.rules, 0)
		for want, paths := range map[bool]string{true: test.ignored, false: test.kept} {
			for _, path := range strings.FieldsFunc(paths, func(r rune) bool { return r == '|' }) {
				path, isDir := strings.CutSuffix(path, "/")
				if got := rules.Ignores(strings.Split(path, "/"), isDir); got != want {
					t.Errorf("rules %q ignore %q (directory: %v) = %v, want %v", test.rules, path, isDir, got, want)
				}
			}
		}
	}
}

func TestInnerFileComesFirstAndIsAnchoredToItsDirectory(t *testing.T) {
	rules := (*Rules)(nil).With("*.log", 0).With("!/a.log", 1)
	for path, want := range map[string]bool{"sub/a.log": false, "sub/b.log": true, "sub/x/a.log": true} {
		if got := rules.Ignores(strings.Split(path, "/"), false); got != want {
			t.Errorf("%s ignored = %v, want %v", path, got, want)
		}
	}
}
