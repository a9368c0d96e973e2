package frames

import (
	"github.com/harc-format/harc/archive/internal/buffer"
	"github.com/harc-format/harc/format"
)

const (
	// A reader that has taken this fraction of a frame's data is likely to go on to the next frame.
	aheadFraction = 8
	// In a cache that holds fewer frames than this, the next would push out one that is still in use.
	minFramesForAhead = 3
)

// noteServed counts n bytes as read from a frame, which may be nil, and starts to decode the next frame when it is time.
func (s *Frames) noteServed(f *cachedFrame, n int) {
	if f == nil || !s.options.DecodeAhead {
		return
	}
	threshold := (int64(f.starts[len(f.Items)]) + f.Head.Copied) / aheadFraction
	if served := f.served.Add(int64(n)); served <= threshold || served-int64(n) > threshold {
		return
	}
	f.mu.Lock()
	size := buffer.Footprint(f.window)
	f.mu.Unlock()
	if size <= s.capacity/minFramesForAhead {
		s.ahead.TryGo(func() error {
			_ = s.decodeAfter(f.Record) // a reader that needs the frame meets the error itself
			return nil
		})
	}
}

// decodeAfter brings the frame that follows a record into the cache, if there is one.
func (s *Frames) decodeAfter(previous format.Record) error {
	r, err := s.file.NextRecord(previous.End())
	if err != nil || r.Kind != format.KindFrame {
		return err
	}
	f, err := s.get(r.Offset)
	if err != nil {
		return err
	}
	return s.piece(f, 0).Err
}

// Wait returns once no frame is being decoded ahead. No read may start meanwhile.
func (s *Frames) Wait() {
	_ = s.ahead.Wait() // the jobs return no errors
}
