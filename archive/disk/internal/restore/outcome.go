package restore

import (
	"errors"
	"io/fs"

	"github.com/harc-format/harc/archive"
	"github.com/harc-format/harc/archive/internal/osfs"
)

// outcome is what has become of an entry.
type outcome struct {
	placed  bool    // it is under its name
	merged  bool    // it is a directory that an earlier entry has made already
	change  Change  // in a mirror
	err     error   // why it is not, or else which of its metadata it lacks
	notices []error // each is given once in an extraction
}

func (x *extractor) reportTrouble(path string, o outcome) {
	switch {
	case o.err == nil || errors.Is(o.err, errSkipped):
	case errors.Is(o.err, ErrExists):
		x.report.Refused(path, o.err)
	default:
		x.report.Incomplete(path, o.err)
	}
	for _, notice := range o.notices {
		x.report.NoticeOnce(path, notice)
	}
}

// isFatal reports whether the next entries would fail in the same way.
func (x *extractor) isFatal(o outcome) bool {
	switch {
	case o.err == nil || o.placed:
		return false
	case osfs.IsReadOnly(o.err):
		return x.pool.Root.IsReadOnly() // otherwise it is only a mount inside the destination
	}
	return osfs.IsFatal(o.err) || errors.Is(o.err, archive.ErrLimit) || errors.Is(o.err, x.ctx.Err())
}

// fatalError returns an outcome's error if it ends the work.
func (x *extractor) fatalError(path string, o outcome) error {
	if !x.isFatal(o) {
		return nil
	}
	return &fs.PathError{Op: "extract", Path: path, Err: o.err}
}
