package edit

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"math"

	"github.com/harc-format/harc/archive"
	"github.com/harc-format/harc/archive/disk"
	"github.com/harc-format/harc/archive/internal/write"
	"github.com/harc-format/harc/archive/source"
)

var (
	errStreamSpent = errors.New("the stream cannot be read again")
	errNotStored   = errors.New("not updated: it has gone or cannot be read any more")
)

// Progress returns how many bytes [Plan.Write] has finished, and how many there are: those of the old archive, and of the
// files that it adds. Any goroutine may call it.
func (p *Plan) Progress() (done, total int64) {
	done = p.progress.Bytes.Load()
	if w := p.writer.Load(); w != nil {
		taken, compressed := w.Progress()
		done = max(0, done-(taken-compressed))
	}
	return done, p.old.src.Size() + p.addedSize.Load()
}

// Write writes the new archive to dst. The options apply to what is encoded anew, and Parity to all of it; start from
// [Plan.WriterOptions].
//
// Every record of the old archive is checked against its checksums, and damage is an error. If a file fails after the plan was
// made, the error may be [ErrRetry], which asks for another call. A plan that stores [disk.AddOptions.Stream] can be written
// only once.
func (p *Plan) Write(ctx context.Context, dst io.Writer, options archive.WriterOptions) error {
	splice := &write.Splice{Writer: dst}
	w, err := archive.NewWriter(ctx, splice, options)
	if err != nil {
		return err
	}
	defer w.Abort()
	p.progress.Bytes.Store(0)
	p.writer.Store(w)
	defer p.writer.Store(nil)
	p.placeAdditions(options)
	old := newCopier(p, source.New(ctx, p.old.src), splice.Splicer, options)
	if len(p.additions()) > 0 {
		if err := p.update.store(ctx, w, old, &p.progress); err != nil {
			return err
		}
		if p.update.noteFailures(splice.Splicer) {
			return p.startOver(ctx)
		}
	}
	if err := old.copyBefore(math.MaxUint32); err != nil {
		return err
	}
	if err := p.writeLateLinks(w); err != nil {
		return err
	}
	return w.Close()
}

// placeAdditions makes their places rise, since they come from the disk in path order. Where repeats are looked for they all
// come last, so that they can copy from every frame that stays.
func (p *Plan) placeAdditions(options archive.WriterOptions) {
	var least uint32
	if options.Dedup {
		least = uint32(len(p.old.entries))
	}
	for i := range p.additions() {
		a := &p.update.additions[i]
		a.place, a.done, a.failed = max(a.place, least), a.isLate, false
		least = a.place
	}
}

// store adds the files from the disk, and before each the old entries that belong there.
func (u *update) store(ctx context.Context, w *archive.Writer, old *copier, progress *disk.Progress) error {
	if u.streamSpent {
		return errStreamSpent
	}
	u.streamSpent = u.opts.Stream != nil
	ctx, stop := context.WithCancelCause(ctx)
	defer stop(nil)
	prepare := func(next int) {
		for next < len(u.additions) && u.additions[next].isLate {
			next++
		}
		if next < len(u.additions) {
			if err := old.copyBefore(u.additions[next].place); err != nil {
				stop(err)
			}
		}
	}
	options := u.opts.AddOptions
	options.Progress = progress
	names := make([]string, 0, len(u.additions))
	for i := range u.additions {
		if a := &u.additions[i]; !a.isLate {
			names = append(names, a.path)
		}
	}
	options.Entry = func(h *archive.Header) {
		a, i := u.findAddition(h.Path)
		if a.done = true; u.opts.Entry != nil {
			u.opts.Entry(h)
		}
		if ctx.Err() == nil {
			prepare(i + 1)
		}
	}
	prepare(0)
	err := disk.AddOnly(ctx, w, u.paths, names, options)
	return cmp.Or(context.Cause(ctx), err)
}

// noteFailures marks the additions that were not stored. It reports whether that has left the new archive without an entry
// that it must keep, or with a part of a file.
func (u *update) noteFailures(written write.Splicer) (spoilt bool) {
	for i := range u.additions {
		if a := &u.additions[i]; !a.done {
			a.failed, u.unreadable[a.path] = true, true
			u.opts.Problem(disk.Problem{Path: a.path, Severity: disk.Incomplete, Err: errNotStored})
			spoilt = spoilt || a.action == Replaced || written.Has(a.path) || a.displaces
		}
	}
	return spoilt
}

func (p *Plan) startOver(ctx context.Context) error {
	if p.update.opts.Stream != nil {
		return fmt.Errorf("a file could not be read, and %w to start over without it", errStreamSpent)
	}
	return cmp.Or(p.compare(ctx), ErrRetry)
}

func (p *Plan) writeLateLinks(w *archive.Writer) error {
	if p.update == nil {
		return nil
	}
	for _, link := range p.update.lateLinks {
		link.header.Target = p.names[link.root]
		if err := w.WriteHeader(&link.header); err != nil {
			return fmt.Errorf("adding a hard link: %w", err)
		}
		if entry := p.update.opts.Entry; entry != nil {
			entry(&link.header)
		}
	}
	return nil
}
