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
	"github.com/harc-format/harc/format"
)

var (
	errStreamSpent = errors.New("the stream cannot be read again")
	errGone        = errors.New("not updated: it has gone or cannot be read any more")
	errOtherType   = errors.New("not updated: it has become another type of file")
)

// Write writes the new archive to dst. The options apply to what is encoded anew, and Parity to all of it; start from
// [Plan.WriterOptions].
//
// Every record of the old archive is checked against its checksums, and damage is an error. A file that fails or changes
// while it is read keeps its old entry. The error may then be [ErrRetry], which asks for another call. A plan that stores
// [disk.AddOptions.Stream] can be written only once.
func (p *Plan) Write(ctx context.Context, dst io.Writer, options archive.WriterOptions) error {
	w, err := write.New(ctx, dst, write.Options(options))
	if err != nil {
		return err
	}
	defer w.Abort()

	p.placeAdditions(options)
	m := merge{update: p.update, plan: p, w: w, old: newCopier(ctx, p, w, options)}
	p.work.Store(m.old.work)
	if len(p.additions()) > 0 {
		if err := m.storeAdditions(ctx); err != nil {
			return err
		}
	}
	if m.spoilt {
		w.Abort()
		return p.startOver(ctx)
	}
	if err := m.old.copyBefore(math.MaxUint32); err != nil {
		return err
	}
	if err := p.writeLateLinks((*archive.Writer)(w)); err != nil {
		return err
	}
	if err := w.Close(); err != nil {
		return err
	}
	p.work.Store(finishedWork())
	return nil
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
		a.place, a.outcome = max(a.place, least), pending
		least = a.place
		if a.action == Replaced {
			p.old.entries[a.replaces].flags |= replaced // an earlier Write may have kept it
		}
	}
}

// An outcome is what has become of an addition.
type outcome uint8

const (
	pending outcome = iota
	stored
	failed
)

// A merge is one attempt to write the new archive.
type merge struct {
	*update
	plan *Plan
	w    *write.Writer
	old  *copier
	// spoilt says that the new archive lacks an entry that it must have, or has a part of a file. The merge goes on all the
	// same, so that the next attempt knows of all the files that fail.
	spoilt bool
}

// storeAdditions stores the files from the disk, and before each the old entries that belong there.
func (m *merge) storeAdditions(ctx context.Context) error {
	if m.streamSpent {
		return errStreamSpent
	}
	m.streamSpent = m.opts.Stream != nil
	names := make([]string, 0, len(m.additions))
	for i := range m.additions {
		if a := &m.additions[i]; !a.isLate {
			names = append(names, a.path)
		}
	}
	options := disk.FilesOptions{AddOptions: m.opts.AddOptions, Only: names, OneAtATime: m.w.Options().Jobs == 1}
	options.Progress = &m.old.work.given

	left := m.additions
	for f, err := range disk.Files(ctx, m.paths, options) {
		if err != nil {
			return err
		}
		if f.PassedOver {
			continue
		}
		for format.ComparePaths(left[0].path, f.Path) < 0 {
			left = left[1:]
		}
		if err := m.old.copyBefore(left[0].place); err != nil {
			return err
		}
		if err := m.store(f, &left[0]); err != nil {
			return cmp.Or(ctx.Err(), err)
		}
	}
	for i := range m.additions {
		if a := &m.additions[i]; a.outcome == pending && !a.isLate {
			m.opts.Problem(disk.Problem{Path: a.path, Severity: disk.Incomplete, Err: errGone})
			a.outcome, m.givenUp[a.path] = failed, true
			m.spoilt = m.spoilt || a.action == Replaced || a.displaces
		}
	}
	return nil
}

// store writes one addition, or else keeps what the old archive has. An error ends the merge.
func (m *merge) store(f *disk.Found, a *addition) error {
	if (f.Type == archive.TypeDir) != (a.kind == archive.TypeDir) || a.displaces && f.Type != a.kind {
		// What lies below it was planned for the other type.
		f.LeaveOut(errOtherType)
		a.outcome, m.givenUp[a.path], m.spoilt = failed, true, true
		return nil
	}
	w := (*archive.Writer)(m.w)
	err := w.WriteHeader(&f.Header)
	begun := err == nil
	if begun {
		_, err = f.WriteTo(w)
	}
	switch {
	case w.Err() != nil:
		return w.Err()
	case err == nil:
		a.outcome = stored
		return nil
	case errors.Is(err, disk.ErrChanged) && f.OnlyGrew(m.w.Checksum()):
		m.opts.Problem(disk.Problem{Path: a.path, Severity: disk.Incomplete, Err: fmt.Errorf("%w, and is stored as it was when opened", err)})
		a.outcome = stored
		return nil
	}
	f.LeaveOut(fmt.Errorf("not updated: %w", err))
	a.outcome, m.givenUp[a.path] = failed, true
	mended := (!begun || w.Discard()) && !a.displaces && a.kind != archive.TypeDir && (a.action == Added || m.old.keep(a.replaces))
	m.spoilt = m.spoilt || !mended
	return nil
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
