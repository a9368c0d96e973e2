package frames

import (
	"errors"
	"sync"

	"github.com/cespare/xxhash/v2"

	"github.com/harc-format/harc/format"
)

// verdict remembers whether a file passes its checksum as a whole.
type verdict struct {
	mu            sync.Mutex
	known, passes bool
}

// vouch decides on a piece that comes from a frame with damage. It returns that damage unless the whole file passes its
// checksum, for which it reads the file once.
func (c *Content) vouch(damage error) error {
	v := &c.verdict
	v.mu.Lock()
	defer v.mu.Unlock()
	if !v.known {
		sum, err := c.checksum()
		if err != nil && !errors.Is(err, format.ErrDamaged) {
			return err
		}
		v.known, v.passes = true, err == nil && sum == c.entry.Checksum
		if v.passes {
			c.frames.options.Salvaged(damage)
		}
	}
	if !v.passes {
		return damage
	}
	return nil
}

// checksum hashes all the data of the file, whatever damage its frames have.
func (c *Content) checksum() (uint64, error) {
	digest := xxhash.New()
	for r, err := range c.rows(0) {
		if err != nil {
			return 0, err
		}
		p := c.frames.piece(r.frame, r.index)
		if p.Err != nil {
			return 0, p.Err
		}
		_, _ = digest.Write(p.Data) // never fails
	}
	return digest.Sum64(), nil
}
