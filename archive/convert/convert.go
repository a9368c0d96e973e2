// Package convert turns tar, zip and harc archives into one another, and reads tar and zip archives as harc entries.
//
// The result extracts to the tree that GNU tar or unzip make of the source. Where a
// name occurs twice, the last member wins.
package convert

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strings"

	"golang.org/x/text/encoding"

	"github.com/harc-format/harc/archive"
	"github.com/harc-format/harc/archive/convert/internal/zip"
	"github.com/harc-format/harc/archive/disk"
	"github.com/harc-format/harc/archive/internal/pattern"
)

// Format is the format of a source or a result.
type Format string

// The formats that [Convert] reads and writes.
const (
	Tar  Format = "tar" // written plain; read also under gzip, bzip2, xz or zstd
	Zip  Format = "zip"
	Harc Format = "harc"
)

// The further formats that [Convert] writes. As a source, each counts as [Tar].
const (
	TarGzip Format = "tar.gz"
	TarZstd Format = "tar.zst"
)

var (
	// ErrGuessedEncoding is the cause in the one [Notice] about a zip archive whose names
	// were read as code page 437 because [Options.NameEncoding] is nil.
	ErrGuessedEncoding = errors.New("the encoding of its names is a guess")
	// ErrSplitZip means that the source is one part of a zip archive that spans several
	// files. It matches [archive.ErrUnsupported].
	ErrSplitZip = zip.ErrSplit
)

// Options are the options of [Convert]. The callbacks may be nil, and are never
// called concurrently.
type Options struct {
	// Writer says how a harc archive is written. Its Jobs also applies to reading one. Its
	// Level also applies to the other compressed formats, and its Method to zip and gzip
	// if that is codec.Store.
	Writer archive.WriterOptions
	// Notice is told of whatever does not carry over as it is.
	Notice func(Notice)
	// Entry is called for each entry that is converted.
	Entry func(*archive.Header)
	// Progress is told how many of the source's bytes have been converted so far. Its calls never overlap, but they
	// may come from another goroutine.
	Progress func(done int64)
	// To is the format to write. If it is empty, a harc archive becomes [Tar] and any
	// other becomes [Harc].
	To Format
	// NameEncoding is the encoding of those names in a zip archive that are not marked as
	// Unicode. If it is nil, names from DOS and Windows are read as UTF-8 if they are valid
	// as such and else as code page 437, and names from other systems keep their bytes.
	NameEncoding encoding.Encoding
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

// Convert recognises src by its content, and writes it to dst in the format [Options.To].
// After an error, what was written is to be discarded. An error that is the fault of the
// source's content matches [archive.ErrDamaged], [archive.ErrUnsupported] or
// [archive.ErrNotArchive]. A failure to read src matches its own cause and none of these.
//
// Some conversions read bytes a second time, and use a temporary file unless src and dst
// allow that. It helps if src can seek, as package source defines that, and if dst is empty
// and has the ReadAt and Truncate methods of [os.File].
func Convert(ctx context.Context, dst io.Writer, src io.Reader, opts Options) (Result, error) {
	if !slices.Contains([]Format{"", Harc, Tar, TarGzip, TarZstd, Zip}, opts.To) {
		return Result{}, fmt.Errorf("cannot write the format %q", opts.To)
	}
	c := converter{ctx: ctx, dst: dst, opts: opts}
	var progress func(int64)
	if opts.Progress != nil {
		c.meter.progress, progress = opts.Progress, c.meter.advance
	}
	in := newInput(ctx, src, progress)
	err := c.convert(in)
	if err == nil && progress != nil {
		c.meter.finish()
	}
	return c.result, cmp.Or(in.cause(err), in.close())
}

type converter struct {
	ctx       context.Context
	dst       io.Writer
	opts      Options
	result    Result
	selection *disk.Selection // of a Reader
	buffer    []byte          // for copying content
	stripped  bool            // a leading slash has been reported

	meter meter
}

func (c *converter) convert(in *input) error {
	kind, err := in.sniff()
	switch {
	case err != nil:
		return err
	case kind == string(Harc):
		c.result.From = Harc
		return c.export(in, cmp.Or(c.opts.To, Tar))
	case cmp.Or(c.opts.To, Harc) == Harc:
		return c.importAs(in, kind)
	}
	return c.convertThroughHarc(in, kind)
}

// convertThroughHarc converts between two foreign formats by way of a temporary harc archive,
// which decides the members that remain and lets a hard link be read again.
func (c *converter) convertThroughHarc(in *input, kind string) (err error) {
	var between scratch
	defer func() { err = errors.Join(err, between.Close()) }()

	c.meter.twoPasses = true
	first := converter{ctx: c.ctx, dst: &between, opts: c.opts}
	first.opts.Writer, first.opts.Entry = archive.WriterOptions{Level: 1, Jobs: c.opts.Writer.Jobs}, nil
	err = first.importAs(in, kind)
	c.result.From = first.result.From
	if err != nil {
		return err
	}
	second := newInput(c.ctx, io.NewSectionReader(&between, 0, between.Size()), func(read int64) {
		c.meter.advanceSecondPass(float64(read) / float64(between.Size()))
	})
	err = c.export(second, c.opts.To)
	return second.cause(err)
}

// errUnknownFormat matches [archive.ErrNotArchive].
var errUnknownFormat error = unknownFormat{}

type unknownFormat struct{}

func (unknownFormat) Error() string { return "not a tar, zip or harc archive" }
func (unknownFormat) Unwrap() error { return archive.ErrNotArchive }

func (c *converter) notice(path string, err error, incomplete bool) {
	if c.opts.Notice != nil && (path == "" || c.selection == nil || c.selection.Match(selectable(path))) {
		c.opts.Notice(Notice{path, err, incomplete})
	}
}

// selectable returns the header by which a selection judges a member that may have no valid path.
func selectable(name string) *archive.Header {
	path, _ := pattern.StoredName(name)
	if strings.HasSuffix(name, "/") {
		return &archive.Header{Path: path, Type: archive.TypeDir}
	}
	return &archive.Header{Path: path}
}

func (c *converter) leaveOut(path string, why error) {
	c.notice(path, fmt.Errorf("left out: %w", why), true)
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
