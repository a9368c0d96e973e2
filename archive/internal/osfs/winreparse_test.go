package osfs

import (
	"os"
	"path/filepath"
	"runtime"
	"testing"
)

func TestPlaceholderTags(t *testing.T) {
	for _, test := range []struct {
		name string
		tag  uint32
		want bool
	}{
		{"cloud", 0x9000001A, true}, {"cloud 7", 0x9000701A, true}, {"OneDrive", 0x80000021, true},
		{"projected", 0x9000001C, true}, {"Azure File Sync", 0x8000001E, true},
		{"symbolic link", 0xA000000C, false}, {"junction", 0xA0000003, false}, {"link of WSL", 0xA000001D, false},
		{"socket", 0x80000023, false}, {"FIFO of WSL", 0x80000024, false}, {"alias of an app", 0x8000001B, false},
	} {
		if got := isPlaceholderTag(test.tag); got != test.want {
			t.Errorf("%s: got %v", test.name, got)
		}
	}
}

func TestLeadsToDirectory(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("symbolic links take a privilege on Windows, and Wine makes none")
	}
	dir := t.TempDir()
	links := map[string]string{"direct": ".", "chained": "direct", "dangling": "none", "loop": "loop", "device": os.DevNull}
	for name, target := range links {
		if err := os.Symlink(target, filepath.Join(dir, name)); err != nil {
			t.Fatal(err)
		}
	}
	for name := range links {
		if got := leadsToDirectory(filepath.Join(dir, name)); got != (name == "direct" || name == "chained") {
			t.Errorf("%s: got %v", name, got)
		}
	}
}
