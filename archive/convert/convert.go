// Package convert turns tar and zip archives into harc archives, and harc archives
// into pax tar.
//
// The result extracts to the tree that GNU tar or unzip make of the source. Where a
// name occurs twice, the last member wins.
package convert

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math"

	"github.com/harc-format/harc/archive"
)

// Format is the format of a source.
type Format string

// The formats that [Convert] reads.
const (
	Tar  Format = "tar" // plain, or compressed with gzip or bzip2
	Zip  Format = "zip"
	Harc Format = "harc"
)

// ErrUnsafeName is the cause in a [Notice] about a member whose name or hard link
// target has a ".." part.
var ErrUnsafeName = errors.New(`unsafe name with a ".." part`)

// Options are the options of [Convert]. The callbacks may be nil, and are never
// called concurrently.
type Options struct {
	// Writer says how a harc archive is written. Its Jobs also applies to reading one.
	Writer archive.WriterOptions
	// Notice is told of whatever does not carry over as it is.
	Notice func(Notice)
	// Entry is called for each entry that is converted.
	Entry func(*archive.Header)
	// Progress is told how many of the source's bytes have been converted so far.
	Progress func(done int64)
}

// Notice describes something that does not stop a conversion.
type Notice struct {
	// Path is the member's name in the source, or empty if the notice is about the whole.
	Path string
	Err  error
	// Incomplete says that a member, or some of its metadata, is missing from the result.
	Incomplete bool
}

// Result says what was converted.
type Result struct {
	From    Format
	Entries int64
	Bytes   int64 // the sum of the lengths of all files
}

// Convert recognises src by its content. It writes a tar or zip archive to dst as a harc
// archive, and a harc archive as a pax tar archive. After an error, what was written
// is to be discarded. An error that is the source's fault matches
// [archive.ErrDamaged], [archive.ErrUnsupported] or [archive.ErrNotArchive].
//
// Some conversions must look back, and use a temporary file unless src and dst allow
// them to. It helps if src is also an [io.ReaderAt] and [io.Seeker], and if dst is empty
// and has the ReadAt and Truncate methods of [os.File].
func Convert(ctx context.Context, dst io.Writer, src io.Reader, opts Options) (Result, error) {
	c := converter{ctx: ctx, dst: dst, opts: opts}
	in, err := newInput(ctx, src, opts.Progress)
	if err == nil {
		err = c.convert(in)
	}
	return c.result, err
}

type converter struct {
	ctx      context.Context
	dst      io.Writer
	opts     Options
	result   Result
	stripped bool // a leading slash has been reported
}

func (c *converter) convert(in *input) error {
	switch kind := identify(in.start); {
	case kind == harcKind:
		c.result.From = Harc
		return c.fromHarc(in)
	case kind == tarKind || kind == gzipKind || kind == bzip2Kind:
		c.result.From = Tar
		return c.fromTar(in, kind)
	case kind == zipKind || kind == unknownKind && endsLikeZip(in):
		c.result.From = Zip
		return c.fromZip(in)
	case kind != unknownKind:
		return fmt.Errorf("%w: it is compressed with %s; pipe it in through `%[2]s -dc`", archive.ErrUnsupported, kind)
	}
	return errUnknownFormat
}

// errUnknownFormat matches [archive.ErrNotArchive].
var errUnknownFormat error = unknownFormat{}

type unknownFormat struct{}

func (unknownFormat) Error() string { return "not a tar, zip or harc archive" }
func (unknownFormat) Unwrap() error { return archive.ErrNotArchive }

func (c *converter) notice(path string, err error, incomplete bool) {
	if c.opts.Notice != nil {
		c.opts.Notice(Notice{path, err, incomplete})
	}
}

func (c *converter) announce(h *archive.Header) {
	if c.opts.Entry != nil {
		c.opts.Entry(h)
	}
}

func (c *converter) count(length int64) {
	c.result.Entries++
	c.result.Bytes += min(length, math.MaxInt64-c.result.Bytes)
}
