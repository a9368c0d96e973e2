package disk

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"

	"github.com/harc-format/harc/archive"
	"github.com/harc-format/harc/archive/disk/internal/osfs"
	"github.com/harc-format/harc/archive/internal/unpack"
	"github.com/harc-format/harc/archive/source"
	"github.com/harc-format/harc/format"
)

// compareStep is how much of a file is read at once: little enough to be compared from the cache.
const compareStep = 128 << 10

var zeros [compareStep]byte

var (
	errMissing = errors.New("missing on disk")
	errContent = errors.New("content differs")
)

// CompareOptions are the options of [Compare].
type CompareOptions struct {
	// Reader sets the number of jobs, and limits.
	Reader archive.ReaderOptions

	Monitor
}

// Compare reads the archive src, which may be a pipe, and checks each entry against the file of its name below dir:
// that it is there, and its type, mode, content, link target and device number. Each entry that differs or cannot be
// read is one [Problem]. Owners, times, extended attributes, where the holes are, and files that the archive lacks do
// not count. Damage to the archive is an error.
func Compare(ctx context.Context, src io.Reader, dir string, opts CompareOptions) error {
	options := scanOptions(opts.Reader)
	// The archive may have been made from a path that leads through a symbolic link, and nothing is written here.
	all, err := openCursors(cmp.Or(dir, "."), options.Jobs, true)
	if err != nil {
		return err
	}
	defer all.close()
	comparers := make([]comparer, len(all))
	for worker := range comparers {
		comparers[worker] = comparer{ctx: ctx, cursor: all[worker]}
	}
	verdicts := &verdicts{report: newReporter(opts.Monitor)}
	options.Plan = func(b *unpack.Batch) (unpack.Task, error) {
		return &comparison{ctx: ctx, batch: b, comparers: comparers, verdicts: verdicts}, nil
	}
	return unpack.Run(ctx, source.New(ctx, src), options)
}

// comparison is the task for one batch.
type comparison struct {
	ctx         context.Context
	batch       *unpack.Batch
	comparers   []comparer // by worker
	verdicts    *verdicts
	differences []error // by piece
}

func (c *comparison) Write(worker int) { c.differences = c.comparers[worker].compareBatch(c.batch) }

func (c *comparison) Commit() error {
	if c.ctx.Err() == nil {
		c.verdicts.take(c.batch.Pieces, c.differences)
	}
	return c.ctx.Err()
}

// verdicts turns the differences of pieces into one report for each entry.
type verdicts struct {
	report     *reporter
	difference error
}

func (v *verdicts) take(pieces []unpack.Piece, differences []error) {
	for i, p := range pieces {
		if p.Err != nil {
			return // the scan ends with it
		}
		if !p.Continued {
			v.difference = nil
		}
		v.difference = cmp.Or(v.difference, differences[i])
		v.report.progress.Bytes.Add(p.Span())
		if p.Unfinished {
			continue
		}
		if v.difference != nil {
			v.report.problem(Incomplete, p.Path, v.difference)
		}
		v.report.done(new(entryHeader(&p)))
	}
}

// comparer is the state of one worker.
type comparer struct {
	ctx    context.Context
	cursor *cursor
	buffer []byte
}

func (c *comparer) compareBatch(b *unpack.Batch) []error {
	if c.buffer == nil {
		c.buffer = make([]byte, compareStep)
	}
	differences := make([]error, len(b.Pieces))
	for i := range b.Pieces {
		if p := &b.Pieces[i]; p.Err == nil && c.ctx.Err() == nil {
			differences[i] = c.compare(p)
		}
	}
	return differences
}

func (c *comparer) stat(path string) (at place, info osfs.Info, err error) {
	if err = osfs.CheckPath(path); err == nil {
		at, err = c.cursor.find(path)
	}
	if err == nil {
		info, err = at.file().Stat()
	}
	if errors.Is(err, fs.ErrNotExist) || errors.Is(err, osfs.ErrNotDir) {
		err = errMissing
	}
	return at, info, err
}

func (c *comparer) compare(p *unpack.Piece) error {
	at, info, err := c.stat(p.Path)
	if err != nil {
		return err
	}
	switch typ, known := osfs.EntryType(info.Type); {
	case p.Type == format.TypeHardLink:
		if _, target, err := c.stat(p.Target); err != nil || target.ID != info.ID {
			return fmt.Errorf("link differs: on disk it is not a hard link to %s", p.Target)
		}
		return nil
	case !known:
		return differs("type", p.Type, "socket or the like")
	case typ != p.Type:
		return differs("type", p.Type, typ)
	case typ == format.TypeSymlink:
		return compareTarget(at.file(), p.Target)
	case typ == format.TypeFile:
		err = c.compareFile(at, info, p)
	case typ.IsDevice() && (info.Major != p.DevMajor || info.Minor != p.DevMinor):
		err = differs("device", fmt.Sprint(p.DevMajor, ",", p.DevMinor), fmt.Sprint(info.Major, ",", info.Minor))
	}
	if err == nil && !p.Continued && info.Mode&osfs.ModeMask != p.Mode&osfs.ModeMask {
		err = differs("mode", fmt.Sprintf("%04o", p.Mode), fmt.Sprintf("%04o", info.Mode))
	}
	return err
}

func differs(what string, stored, found any) error {
	return fmt.Errorf("%s differs: %v in the archive, %v on disk", what, stored, found)
}

func compareTarget(link *osfs.File, stored string) error {
	found, err := link.Readlink()
	if err == nil && found != stored {
		return differs("link target", stored, found)
	}
	return err
}

func (c *comparer) compareFile(at place, info osfs.Info, p *unpack.Piece) error {
	file, err := at.dir.Open(at.name, false)
	if err != nil {
		return err
	}
	defer file.Close() //nolint:errcheck // only read
	err = eachRange(p,
		func(data []byte, at int64) error { return c.compareData(file, data, at) },
		func(at, size int64) error { return c.compareHole(file, at, at+size) })
	// The stated size may be wrong, so only a read tells that the file goes on.
	if end := p.Position + p.Span(); err == nil && !p.Unfinished && info.Size != end {
		if n, _ := file.ReadAt(c.buffer[:1], end); n > 0 || p.Sparse || p.Continued {
			return errContent
		}
	}
	return err
}

func (c *comparer) compareData(file *osfs.File, data []byte, at int64) error {
	for len(data) > 0 {
		found := c.buffer[:min(len(data), len(c.buffer))]
		switch _, err := file.ReadAt(found, at); {
		case errors.Is(err, io.EOF) || err == nil && !bytes.Equal(found, data[:len(found)]):
			return errContent
		case err != nil:
			return err
		}
		data, at = data[len(found):], at+int64(len(found))
	}
	return nil
}

// compareHole reads only the parts of the range that are not holes on disk too.
func (c *comparer) compareHole(file *osfs.File, at, end int64) error {
	for at < end {
		start, dataEnd, err := file.NextData(at)
		if err := cmp.Or(err, c.ctx.Err()); err != nil || start >= end {
			return err
		}
		size := min(dataEnd-start, end-start, int64(len(zeros)))
		if err := c.compareData(file, zeros[:size], start); err != nil {
			return err
		}
		at = start + size
	}
	return nil
}
