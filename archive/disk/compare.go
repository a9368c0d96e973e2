package disk

import (
	"cmp"
	"context"
	"io"

	"github.com/harc-format/harc/archive"
	"github.com/harc-format/harc/archive/disk/internal/compare"
	"github.com/harc-format/harc/archive/source"
)

// CompareOptions are the options of [Compare].
type CompareOptions struct {
	// Reader sets the number of jobs, and limits.
	Reader archive.ReaderOptions

	Monitor
}

// Compare checks each entry of the archive src, which may be a pipe, against the file of its name below dir. It returns nil
// even if they differ: only the [Monitor] learns of that. Package stack makes a difference an error.
//
// It checks that the file is there, and its type, mode, content, link target and device number. Each entry that differs or
// cannot be read is one [Problem]. Owners, times, extended attributes, where the holes are, and files that the archive lacks
// do not count. Damage to the archive is an error.
func Compare(ctx context.Context, src io.Reader, dir string, opts CompareOptions) error {
	return compare.Run(ctx, source.New(ctx, src), cmp.Or(dir, "."), scanOptions(opts.Reader), opts.reporter())
}
