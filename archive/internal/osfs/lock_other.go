//go:build !(linux || darwin || freebsd || netbsd || openbsd || dragonfly)

package osfs

import "os"

// Lock takes no lock. On Windows an open handle would keep the file from being replaced, which is also what makes one
// of two changes fail there.
func Lock(string, int) (*os.File, error) { return nil, nil }
