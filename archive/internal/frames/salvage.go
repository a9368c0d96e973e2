package frames

import (
	"errors"
	"sync"

	"github.com/cespare/xxhash/v2"

	"github.com/harc-format/harc/archive/internal/buffer"
	"github.com/harc-format/harc/archive/internal/frame"
	"github.com/harc-format/harc/archive/internal/records"
	"github.com/harc-format/harc/format"
)

// salvage decodes what is left of a frame whose body has damage. The caller has the lock.
func (f *tableFrame) salvage(file records.File, damage error) error {
	if len(f.items) > 1 {
		body, err := file.Body(nil, f.record)
		if err != nil && (!errors.Is(err, format.ErrDamaged) || len(body) != f.record.BodySize) {
			return err
		}
		window := buffer.Sized(nil, f.starts[len(f.items)])
		frame.SalvageBody(window, body, f.items)
		f.window = window
	}
	f.decoded, f.damage = len(f.items), damage
	return nil
}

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
		if v.known, v.passes = true, err == nil && sum == c.entry.Checksum; v.passes {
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
		data, err := c.frames.data(r.frame, r.index)
		if err != nil {
			return 0, err
		}
		_, _ = digest.Write(data.bytes) // never fails
	}
	return digest.Sum64(), nil
}
