package stack

import (
	"context"
	"io"

	"github.com/harc-format/harc/archive"
	"github.com/harc-format/harc/archive/disk"
	"github.com/harc-format/harc/archive/envelope"
	"github.com/harc-format/harc/archive/place"
)

// CreateOptions are the options of [Create]. The zero value makes a plain archive in a new local file.
type CreateOptions struct {
	Schemes []place.Scheme
	// Stream, if not nil, is written in place of the named file, and is not closed. A terminal gives [disk.ErrTerminal].
	Stream io.Writer
	// Force allows a file to be replaced. Without it, a name that is taken gives [disk.ErrExists].
	Force bool
	// NoSync skips waiting for the data to reach the disk.
	NoSync bool
	// Key, if not nil, encrypts the archive. Writer.Parity then goes into a carrier, where it works without the key.
	Key    *envelope.Key
	Writer archive.WriterOptions
	// VolumeSize, if not 0, cuts the archive into files of that many bytes, whose names end in .001, .002 and so on.
	VolumeSize int64
	// SizeHint is about the most content that will be written, or 0 if that is not known. An object store needs it to
	// choose the size of its parts. [Writer.Add] and [Change] find it out themselves.
	SizeHint int64
	// Started, if not nil, is called just before there is something to clean up. Another goroutine may call abort, which
	// returns when that is gone. It serves a program that must exit at once on a signal.
	Started func(abort func())
}

// Writer writes the entries of a new archive. It ends with [Writer.Commit] or [Writer.Abort].
type Writer struct {
	*archive.Writer
	out *Output
}

// Create starts an archive. Nothing happens to its name before [Writer.Commit].
func Create(ctx context.Context, name string, options CreateOptions) (*Writer, error) {
	out, err := CreateOutput(ctx, name, options)
	if err != nil {
		return nil, err
	}
	w, err := archive.NewWriter(ctx, out, out.WriterOptions())
	if err != nil {
		out.Abort()
		return nil, err
	}
	return &Writer{w, out}, nil
}

// Add is [disk.Add], except that a file which is missing, unreadable or changing gives a [*ProblemsError], after which the
// archive can still be committed. The archive is not stored in itself.
func (w *Writer) Add(paths []string, options disk.AddOptions) error {
	w.out.LeaveOut(&options)
	if options.Stream == nil {
		known, measuring := w.out.contentSize, options
		w.out.contentSize = func() int64 {
			size, _ := disk.Size(w.out.ctx, paths, measuring) // it is only an estimate
			return known() + size
		}
	}
	outcome := CollectProblems(&options.Monitor)
	return outcome(disk.Add(w.out.ctx, w.Writer, paths, options))
}

// Output returns where the archive's bytes go.
func (w *Writer) Output() *Output { return w.out }

// Commit completes the archive and its layers, and gives it its name.
func (w *Writer) Commit() error {
	defer w.Abort()
	if err := w.Writer.Close(); err != nil {
		return err
	}
	return w.out.Commit()
}

// Close is [Writer.Commit], so that closing never leaves a complete archive without its name.
func (w *Writer) Close() error { return w.Commit() }

// Abort removes what was written. After [Writer.Commit] it does nothing, so it can be deferred.
func (w *Writer) Abort() {
	w.Writer.Abort()
	w.out.Abort()
}
