package osfs

import (
	"strings"
	"testing"
)

func TestWindowsPaths(t *testing.T) {
	refused := map[string]string{
		"CON": "CON is a reserved", "a/nul.tar.gz": "nul.tar.gz is a reserved", "aux/b": "aux is a reserved",
		"Com1": "reserved", "lpt²": "reserved", "prn .txt": "reserved", "conout$": "reserved",
		"c:evil": "':'", "file:stream": "':'", `..\up`: `'\'`, "a?": "'?'", "a\n": "'\n'",
		"dot./a": "end with", "space ": "end with", "\xff": "UTF-8",
	}
	for path, want := range refused {
		if err := checkWindowsPath(path); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want an error with %q", path, err, want)
		}
	}
	for _, path := range []string{"console", "com10", "com", "a/b.con", ".nul", "lptx", "é/ a"} {
		if err := checkWindowsPath(path); err != nil {
			t.Errorf("%q: %v", path, err)
		}
	}
}
