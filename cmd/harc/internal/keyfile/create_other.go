//go:build !windows

package keyfile

import "os"

// Create makes a file that only its owner can read. It fails if the name is taken.
func Create(name string) (*os.File, error) {
	return os.OpenFile(name, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
}
