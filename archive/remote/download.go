package remote

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"net/http"
	"time"

	"github.com/cespare/xxhash/v2"
)

const (
	// The pause before a retry starts at a fiftieth of the timeout, and doubles up to the timeout.
	firstPauseDivisor = 50
)

// A download reads a range of the file in order. It takes as many requests as that needs, each from where the last stopped.
type download struct {
	client      *client
	offset, end int64   // of what is left; end may be unknown
	answer      *answer // nil between requests
	received    bool    // answer has brought bytes
	failures    int     // since the last byte arrived
	hasSlot     bool    // it is one of the downloads of a cache, which run side by side

	// Only a stream has these.
	digest   *xxhash.Digest // of the bytes before offset
	maybeEnd int64          // where an answer that was not delimited has ended, if that is not 0
}

// start opens the first answer. For a file's first download, that fixes the version which all later answers must have.
func (d *download) start() error {
	c := d.client
	for {
		var err error
		d.answer, err = c.ask(c.ctx, d.offset, d.end)
		if d.end != unknown && c.pinned.Load() == nil && rangesAreUseless(d.answer, err) {
			d.closeAnswer()
			d.end = unknown
			continue
		}
		if err == nil {
			first := d.answer.version
			c.pinned.CompareAndSwap(nil, &first)
			return nil
		}
		if err := d.backOff(c.ctx, err); err != nil {
			return err
		}
	}
}

// rangesAreUseless reports whether the first request has met an empty file, or a server that hides the file's size.
func rangesAreUseless(a *answer, err error) bool {
	if refusal, ok := errors.AsType[*Error](err); ok {
		return refusal.StatusCode == http.StatusRequestedRangeNotSatisfiable
	}
	return err == nil && a.partial && a.size == unknown
}

// read reads at least one byte into p, which must not be empty, or returns an error. That is io.EOF at the end of the range.
func (d *download) read(ctx context.Context, p []byte) (int, error) {
	if d.end != unknown {
		p = p[:min(int64(len(p)), d.end-d.offset)]
	}
	for d.offset != d.end {
		n, err := d.attempt(ctx, p)
		if n > 0 {
			d.offset, d.failures, d.received = d.offset+int64(n), 0, true
			return n, nil
		}
		if err == nil {
			continue
		}
		complete := err == io.EOF //nolint:errorlint // io.Reader's contract
		if complete && d.isAtEnd() {
			d.end = d.offset
			break
		}
		if complete {
			err = errDropped
		}
		// An answer that has brought something is continued at once. Some servers limit the length of their ranges.
		atOnce := d.received && (complete || d.client.retries > 0 && isTemporary(err))
		d.closeAnswer()
		if !atOnce {
			if err := d.backOff(ctx, err); err != nil {
				return 0, err
			}
		}
	}
	d.closeAnswer()
	return 0, io.EOF
}

// attempt reads once from the open answer, or from a new one.
func (d *download) attempt(ctx context.Context, p []byte) (n int, err error) {
	if err := ctx.Err(); err != nil {
		return 0, err
	}
	if d.answer == nil {
		if d.answer, err = d.ask(ctx); err != nil {
			return 0, err
		}
	}
	a := d.answer
	if ctx != d.client.ctx {
		defer context.AfterFunc(ctx, func() { a.cancel(nil) })()
	}
	if a.position < d.offset {
		if err := d.skipRepeated(); err != nil {
			return 0, err
		}
	}
	return a.Read(p)
}

// ask requests what is left. A request that the server may have refused because of another does not count as failed.
func (d *download) ask(ctx context.Context) (*answer, error) {
	c := d.client
	if d.maybeEnd > 0 && d.maybeEnd == d.offset {
		return c.ask(ctx, 0, unknown) // a range that starts at the end would be refused
	}
	for {
		finished := c.slots.count(0, 0)
		a, err := c.ask(ctx, d.offset, d.end)
		failure, failed := errors.AsType[*Error](err)
		if !failed || !d.hasSlot || c.retries < 0 || ctx.Err() != nil || !c.slots.giveWay(finished) {
			return a, err
		}
		c.closeIdleConnections() // they may count against the limit
		if err := c.sleep(ctx, failure.wait); err != nil {
			return nil, err
		}
	}
}

// skipRepeated passes over the bytes before offset, which a server without ranges sends again. A stream compares them with
// those that it has handed out.
func (d *download) skipRepeated() error {
	fromStart, again := d.answer.position == 0, xxhash.New()
	if _, err := io.CopyN(again, d.answer, d.offset-d.answer.position); err != nil {
		return err
	}
	if d.digest != nil && fromStart && again.Sum64() != d.digest.Sum64() {
		return fmt.Errorf("%w: it starts with other bytes", ErrChanged)
	}
	return nil
}

// isAtEnd reports whether the answer, which has ended, has ended a file of unknown size.
//
// An answer that is not delimited ends in the same way whether it is complete or cut short. Its end is believed once a
// second answer has ended at the same place.
func (d *download) isAtEnd() bool {
	a := d.answer
	if d.end != unknown || a.position != d.offset || a.size > d.offset {
		return false
	}
	confirmed := d.offset > 0 && d.maybeEnd == d.offset
	d.maybeEnd = d.offset
	return a.delimited || confirmed
}

// backOff waits before the next attempt, or returns the error that ends the download.
func (d *download) backOff(ctx context.Context, err error) error {
	c := d.client
	if stopped := cmp.Or(ctx.Err(), c.ctx.Err()); stopped != nil {
		return stopped
	}
	failure, ok := errors.AsType[*Error](err)
	if !ok || !failure.temporary {
		return err
	}
	d.failures++
	if d.failures > c.retries {
		if d.failures == 1 {
			return err
		}
		return &Error{StatusCode: failure.StatusCode, text: fmt.Sprintf("%v (tried %d times)", err, d.failures)}
	}
	pause := c.timeout / firstPauseDivisor
	for i := 1; i < d.failures && pause < c.timeout; i++ {
		pause = min(2*pause, c.timeout)
	}
	pause -= rand.N(pause/4 + 1) // so that requests which failed together do not come back together
	return c.sleep(ctx, max(pause, failure.wait))
}

func (c *client) sleep(ctx context.Context, pause time.Duration) error {
	select {
	case <-time.After(pause):
	case <-ctx.Done():
	case <-c.ctx.Done():
	}
	return cmp.Or(ctx.Err(), c.ctx.Err())
}

func (d *download) closeAnswer() {
	if d.answer != nil {
		d.answer.close()
		d.answer, d.received = nil, false
	}
}

// Read implements [io.Reader].
func (d *download) Read(p []byte) (int, error) { return d.ReadContext(d.client.ctx, p) }

// ReadContext is Read, but also gives up when ctx is done.
func (d *download) ReadContext(ctx context.Context, p []byte) (int, error) {
	if len(p) == 0 {
		return 0, nil
	}
	n, err := d.read(ctx, p)
	if d.digest != nil {
		_, _ = d.digest.Write(p[:n]) // never fails
	}
	return n, err
}

// newStream turns a file's first download into one of the whole file.
func newStream(first *download) *download {
	first.end, first.digest = first.answer.size, xxhash.New()
	return first
}
