//go:build unix && !linux

package osfs

import (
	"os"

	"golang.org/x/sys/unix"
)

// openStream opens the directory anew, since its own descriptor may allow only lookups.
func (d *Dir) openStream() (*os.File, error) {
	fd, err := d.open(".", unix.O_RDONLY|unix.O_DIRECTORY, 0)
	if err != nil {
		return nil, err
	}
	return os.NewFile(uintptr(fd), d.name), nil
}
