//go:build !(linux || darwin || freebsd || netbsd || openbsd || dragonfly)

package edit

import "os"

// lockFile takes no lock. On Windows an open handle would keep the file from being replaced, which is also what makes one
// of two changes fail there.
func lockFile(string, int) (*os.File, error) { return nil, nil }
