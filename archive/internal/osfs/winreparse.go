package osfs

import (
	"os"
	"path/filepath"
)

// What follows is for Windows. It is compiled everywhere so that it is tested everywhere.

// isPlaceholderTag reports whether a reparse point with the given tag is an ordinary file or directory whose content a
// driver supplies, as those of OneDrive and other cloud folders are. The tags are listed in [MS-FSCC] 2.1.2.1.
func isPlaceholderTag(tag uint32) bool {
	const (
		nameSurrogate = 0x20000000 // a bit of all tags that stand for another name, as links and junctions do

		appExecLink     = 0x8000001B
		unixSocket      = 0x80000023
		linuxFIFO       = 0x80000024
		linuxCharDevice = 0x80000025
		linuxDisk       = 0x80000026
	)
	switch tag {
	case appExecLink, unixSocket, linuxFIFO, linuxCharDevice, linuxDisk:
		return false
	}
	return tag&nameSurrogate == 0
}

// leadsToDirectory reads each link on the way itself, since Windows will not follow a link for a file to a directory.
func leadsToDirectory(path string) bool {
	resolved, err := filepath.EvalSymlinks(path)
	if err != nil {
		return false
	}
	info, err := os.Stat(resolved)
	return err == nil && info.IsDir()
}
