package convert

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"slices"

	"golang.org/x/text/encoding"

	"github.com/harc-format/harc/archive"
	"github.com/harc-format/harc/archive/disk"
	"github.com/harc-format/harc/archive/internal/spool"
	"github.com/harc-format/harc/format"
)

// ReaderOptions are the options of [NewReader] and [List]. Those that [Options] has too mean the same.
type ReaderOptions struct {
	// Selection, if not nil, chooses the entries. Notices about other members are dropped.
	Selection *disk.Selection
	// CopyLinks turns each hard link into a copy of its target, whose content waits in a temporary file. From a tar
	// archive that cannot seek, hard links stay as they are.
	CopyLinks bool

	// Jobs is the number of zip members that are expanded at once, or 0 for one on each core.
	Jobs int

	Notice       func(Notice)
	Progress     func(done int64)
	NameEncoding encoding.Encoding
}

// Reader reads a tar or zip archive as the entries that [Convert] would make of it, in the order of the archive. It is a
// source for [disk.ExtractEntries]. Its errors are as those of Convert. It is not safe for concurrent use.
//
// A tar archive is read in one pass if it cannot seek, or if the options ask for neither a selection nor copies. A path
// can then come again, and the later entry replaces the earlier. Otherwise the headers are read first. Each path then comes
// once, and a hard link whose target is not chosen gets the target's content. Of a zip archive, only the directory and the
// chosen members are read.
type Reader struct {
	converter *converter
	in        *input
	pass      pass
	selection *disk.Selection // unless the first pass has applied it
	lastErr   error           // what follows the last entry: io.EOF, or what has ended the first pass
	header    *archive.Header // of the current entry, until its content has been read

	targets map[string]*linkTarget // by their paths, if hard links become copies
	kept    spool.Spool            // their contents
	copyOf  *linkTarget            // that of the current entry, if it is such a copy
}

// linkTarget is an entry of which hard links are to be copies.
type linkTarget struct {
	header archive.Header
	offset int64 // of its content in the spool
}

// NewReader returns a reader of src, which it recognises by its content. If that is a zip archive and cannot seek, it is
// copied to a temporary file first.
func NewReader(ctx context.Context, src io.Reader, opts ReaderOptions) (*Reader, error) {
	c, in := opts.converter(ctx, src)
	r := &Reader{converter: c, in: in, lastErr: io.EOF}
	f, err := c.recognize(in)
	switch {
	case err != nil:
	case c.result.From == Zip, in.file != nil && (opts.Selection != nil || opts.CopyLinks):
		err = r.startSecondPass(f, opts)
	default:
		r.selection = opts.Selection
		r.pass, err = c.startFirstPass(f)
	}
	if err != nil {
		return nil, cmp.Or(in.cause(err), r.Close())
	}
	return r, nil
}

func (o ReaderOptions) converter(ctx context.Context, src io.Reader) (*converter, *input) {
	c := &converter{ctx: ctx, selection: o.Selection, opts: Options{Notice: o.Notice, NameEncoding: o.NameEncoding}}
	c.opts.Writer.Jobs = o.Jobs
	return c, newInput(ctx, src, o.Progress)
}

func (r *Reader) startSecondPass(f *foreign, opts ReaderOptions) error {
	// What precedes damage is still delivered, as it is in one pass.
	err := r.converter.readHeaders(f, func(*archive.Header) {})
	if err != nil && (r.in.failure != nil || len(f.simulation.entries) == 0) {
		return err
	}
	r.lastErr = cmp.Or(err, io.EOF)
	second := &secondPass{remaining: f.simulation.finish(opts.Selection)}
	if opts.CopyLinks {
		r.targets = map[string]*linkTarget{}
		for i := range second.remaining.entries {
			if _, target, remains := second.remaining.names(i); remains && target != "" {
				r.targets[target] = new(linkTarget)
			}
		}
	}
	r.pass = second
	second.members, err = f.start()
	return err
}

// Next goes on to the next entry, and returns io.EOF after the last. Of the fields that readers set, the header lacks
// Checksum.
func (r *Reader) Next() (*archive.Header, error) {
	r.header, r.copyOf = nil, nil
	for {
		h, err := r.pass.next()
		if err == io.EOF { //nolint:errorlint // io.Reader's contract
			err = r.lastErr
		}
		if err == nil && !r.selection.Match(h) {
			continue
		}
		if err == nil {
			err = r.copyLink(h)
		}
		if err != nil {
			return nil, r.in.cause(err)
		}
		r.header = h
		return h, nil
	}
}

// copyLink keeps an entry if it is the target of a copy, and makes a hard link such a copy.
func (r *Reader) copyLink(h *archive.Header) (err error) {
	if target := r.targets[h.Path]; target != nil {
		target.header, target.offset, r.copyOf = *h, r.kept.Size(), target
		if h.Type == archive.TypeFile {
			err = r.pass.CopyTo(r.converter.destination(&r.kept))
		}
		target.header.Size = r.kept.Size() - target.offset
	} else if target := r.targets[h.Target]; target != nil && h.Type == archive.TypeHardLink {
		path := h.Path
		*h, r.copyOf = target.header, target
		h.Path = path
	}
	return err
}

// WriteTo writes the content of the current entry to w. Only a file has any, and only once. If w has a method like
// [archive.Writer.WriteHole], holes go there instead of being written as zero bytes.
func (r *Reader) WriteTo(w io.Writer) (n int64, err error) {
	h, dst := r.header, r.converter.destination(w)
	r.header = nil
	switch {
	case h == nil || h.Type != archive.TypeFile:
	case r.copyOf != nil:
		_, err = dst.ReadFrom(io.NewSectionReader(&r.kept, r.copyOf.offset, r.copyOf.header.Size))
	default:
		err = r.pass.CopyTo(dst)
	}
	return dst.length, r.in.cause(err)
}

// Close removes any temporary files. It does not close the source.
func (r *Reader) Close() error { return errors.Join(r.kept.Close(), r.in.close()) }

// List returns the entries that [Convert] would make of a tar or zip archive, in path order and without checksums. With
// an error come the entries that precede it. Of a zip archive it reads the directory and the targets of symbolic links.
func List(ctx context.Context, src io.Reader, opts ReaderOptions) (entries []archive.Header, err error) {
	c, in := opts.converter(ctx, src)
	defer func() { err = cmp.Or(in.cause(err), in.close()) }()
	f, err := c.recognize(in)
	if err != nil {
		return nil, err
	}
	all := make([]archive.Header, 0, cap(f.simulation.entries))
	err = c.readHeaders(f, func(h *archive.Header) {
		all = append(all, *h)
		all[len(all)-1].Xattrs = nil
	})
	entries = all[:0]
	remaining := f.simulation.finish(nil)
	for i, h := range all {
		path, target, remains := remaining.names(i)
		if remains {
			h.Path, h.Target = path, cmp.Or(target, h.Target)
			entries = append(entries, h)
		}
	}
	slices.SortFunc(entries, func(a, b archive.Header) int { return format.ComparePaths(a.Path, b.Path) })
	return choose(opts.Selection, entries, func(h archive.Header) *archive.Header { return &h }), err
}

// choose returns the elements whose headers a selection chooses. It shows the selection all of them first, so that an
// entry with the very name of a path keeps that path from counting as a pattern.
func choose[E any](s *disk.Selection, all []E, header func(E) *archive.Header) []E {
	if s == nil {
		return all
	}
	for _, e := range all {
		s.Match(header(e))
	}
	return slices.DeleteFunc(all, func(e E) bool { return !s.Match(header(e)) })
}

// recognize opens a source that must be a tar or zip archive.
func (c *converter) recognize(in *input) (*foreign, error) {
	kind, err := in.sniff()
	if err != nil {
		return nil, err
	}
	if kind == string(Harc) {
		return nil, fmt.Errorf("%w: it is a harc archive, which package archive reads", archive.ErrUnsupported)
	}
	return c.openForeign(in, kind)
}
