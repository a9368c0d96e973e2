package disk_test

import (
	"path/filepath"
	"testing"

	"github.com/harc-format/harc/archive/disk"
)

// This test needs no git, so that it runs on Windows too. There git writes a drive letter and forward slashes.
func TestAbsoluteGitDirectory(t *testing.T) {
	common := tree{"info/exclude": "private"}.create(t)
	gitDir := tree{"commondir": filepath.ToSlash(common) + "\n"}.create(t)
	dir := tree{".git": "gitdir: " + filepath.ToSlash(gitDir) + "\r\n", "private": "", "public": ""}.create(t)
	data, found := add(t, disk.AddOptions{Dir: dir, GitIgnore: true}, ".")
	found.expect(t)
	expectStrings(t, "entries", entryNames(t, data), "public")
}
