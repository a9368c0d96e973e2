// Package compare checks the entries of an archive against the files on disk, for disk.Compare.
package compare

import (
	"cmp"
	"context"

	"github.com/harc-format/harc/archive"
	"github.com/harc-format/harc/archive/disk/internal/dirpool"
	"github.com/harc-format/harc/archive/disk/internal/report"
	"github.com/harc-format/harc/archive/internal/unpack"
	"github.com/harc-format/harc/archive/source"
)

// Run reports each entry of the archive src that differs from the file of its name below dir.
func Run(ctx context.Context, src *source.Source, dir string, options unpack.Options, r *report.Reporter) error {
	options.Jobs = dirpool.Workers(options.Jobs)
	// The archive may have been made from a path that leads through a symbolic link, and nothing is written here.
	pool, err := dirpool.Open(dir, options.Jobs, true)
	if err != nil {
		return err
	}
	defer pool.Close()
	c := &comparison{ctx: ctx, pool: pool, comparers: make([]comparer, pool.Len()), report: r}
	options.Plan = func(b *unpack.Batch) (unpack.Task, error) { return &batch{comparison: c, pieces: b.Pieces}, nil }
	return unpack.Run(ctx, src, options)
}

// comparison is the state of one call of Run.
type comparison struct {
	ctx       context.Context
	pool      *dirpool.Pool
	comparers []comparer // by cursor

	report     *report.Reporter
	header     archive.Header // of the entry that is being reported
	difference error          // the first in the pieces of that entry so far
}

// batch is the comparison of an [unpack.Batch].
type batch struct {
	*comparison
	pieces      []unpack.Piece
	differences []error // by piece
}

// Write compares the pieces.
func (b *batch) Write(worker int) {
	b.differences = make([]error, len(b.pieces))
	b.pool.Run(worker, len(b.pieces), func(cursor *dirpool.Cursor, i int) int {
		p, c := &b.pieces[i], &b.comparers[cursor.Number]
		if c.cursor == nil {
			*c = comparer{ctx: b.ctx, cursor: cursor, content: new(Content)}
		}
		if p.Err == nil && b.ctx.Err() == nil {
			b.differences[i] = c.compare(p)
		}
		return len(p.Data)
	})
}

// Commit turns the differences of pieces into one report for each entry.
func (b *batch) Commit() error {
	if err := b.ctx.Err(); err != nil {
		return err
	}
	for i := range b.pieces {
		p := &b.pieces[i]
		if p.Err != nil {
			break // the scan ends with it
		}
		b.report.AddBytes(p.Span())
		b.difference = cmp.Or(b.difference, b.differences[i])
		if p.Unfinished {
			continue
		}
		if b.difference != nil {
			b.report.Incomplete(p.Path, b.difference)
		}
		b.header, b.difference = archive.HeaderOf(p.Entry), nil
		b.report.Done(&b.header)
	}
	return b.ctx.Err()
}
