package tar

import (
	"fmt"

	"github.com/harc-format/harc/archive"
	"github.com/harc-format/harc/archive/internal/spool"
)

// Content gathers a file whose length or holes are not known beforehand, because tar
// puts them before the data. The zero value is empty. It must be closed.
type Content struct {
	data    spool.Spool
	regions []region
	size    int64 // with holes
}

// Reset empties the content for another file.
func (c *Content) Reset() {
	c.data.Reset()
	c.regions, c.size = c.regions[:0], 0
}

func (c *Content) endsInHole() bool {
	if len(c.regions) == 0 {
		return true
	}
	last := c.regions[len(c.regions)-1]
	return last.offset+last.size < c.size
}

func (c *Content) Write(p []byte) (int, error) {
	if len(p) == 0 {
		return 0, nil
	}
	if c.endsInHole() {
		if len(c.regions) == maxRegions-1 {
			return 0, fmt.Errorf("%w: a file has more than %d holes", archive.ErrLimit, len(c.regions))
		}
		c.regions = append(c.regions, region{offset: c.size})
	}
	n, err := c.data.Write(p)
	c.regions[len(c.regions)-1].size += int64(n)
	c.size += int64(n)
	return n, err
}

// WriteHole adds a hole. GNU tar takes each region to start a new block, so the data
// before the hole is first filled up with some of its zeros.
func (c *Content) WriteHole(length int64) error {
	n, err := c.Write(zeros[:min(length, padding(c.data.Size()))])
	c.size += length - int64(n)
	return err
}

// Close removes any temporary file.
func (c *Content) Close() error { return c.data.Close() }
