package stack

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"slices"
	"sync"

	"filippo.io/age/armor"

	"github.com/harc-format/harc/archive"
	"github.com/harc-format/harc/archive/disk"
	"github.com/harc-format/harc/archive/envelope"
	"github.com/harc-format/harc/archive/internal/folder"
	"github.com/harc-format/harc/archive/internal/osfs"
	"github.com/harc-format/harc/archive/internal/volume"
	"github.com/harc-format/harc/archive/place"
)

// A layer is one encryption, with what is around it.
type layer struct {
	key     *envelope.Key
	parity  int              // of its carrier, or 0 if it has none
	armored bool             // it is in age's text form
	reader  *envelope.Reader // nil unless it has been opened
}

// Output takes the bytes of an archive, and passes them through the layers to their destination. It ends with
// [Output.Commit] or [Output.Abort].
type Output struct {
	ctx     context.Context
	options archive.WriterOptions
	open    func(*Output) (place.Destination, error)
	// contentSize estimates the size of the content, or returns 0. It may be slow.
	contentSize func() int64
	dst         guarded
	writers     []io.WriteCloser // of the layers, from the outside in
}

// CreateOutput is [Create] for a caller that has the archive's bytes, as from a conversion or a repair.
func CreateOutput(ctx context.Context, name string, options CreateOptions) (*Output, error) {
	out, err := startNamed(ctx, name, options)
	if err != nil {
		return nil, err
	}
	if options.Key != nil {
		out.options.Parity = 0
		if err := out.wrap([]layer{{key: options.Key, parity: options.Writer.Parity}}); err != nil {
			out.Abort()
			return nil, err
		}
	}
	return out, nil
}

// startNamed starts the output that a name and the options ask for.
func startNamed(ctx context.Context, name string, options CreateOptions) (*Output, error) {
	return startOutput(ctx, options, func(o *Output) (place.Destination, error) {
		if options.VolumeSize < 0 || options.VolumeSize > 0 && options.Stream != nil {
			return nil, fmt.Errorf("%w: volumes need a name and a positive size", fs.ErrInvalid)
		}
		if file, ok := options.Stream.(*os.File); ok {
			return disk.NewOutput(file)
		}
		if options.Stream != nil {
			return plainStream{options.Stream}, nil
		}
		dir, file, err := folder.Of(name, options.Schemes)
		if err != nil {
			return nil, err
		}
		maxSize := func() int64 { return o.contentSize() / 100 * int64(100+options.Writer.Parity) }
		creating := place.CreateOptions{Force: options.Force, NoSync: options.NoSync, MaxSize: maxSize}
		if options.VolumeSize > 0 {
			return volume.Create(ctx, dir, file, options.VolumeSize, creating)
		}
		return dir.Scheme.Create(ctx, name, creating)
	})
}

// startOutput announces an output before it opens the destination, so that there is never a file which cannot be aborted.
func startOutput(ctx context.Context, options CreateOptions, open func(*Output) (place.Destination, error)) (*Output, error) {
	out := &Output{ctx: ctx, options: options.Writer, open: open, contentSize: func() int64 { return options.SizeHint }}
	out.dst.mu.Lock()
	defer out.dst.mu.Unlock()
	if options.Started != nil {
		options.Started(out.Abort)
	}
	if err := out.openDestination(); err != nil {
		return nil, err
	}
	return out, nil
}

// openDestination is called with the destination's lock held.
func (o *Output) openDestination() error {
	dst, err := o.open(o)
	if err != nil {
		o.dst.ended = true
		return err
	}
	o.dst.dst, o.dst.size = dst, 0
	return nil
}

// restart drops the layers and all that was written. A stream cannot do that.
func (o *Output) restart() error {
	o.writers = nil
	switch o.dst.dst.(type) {
	case plainStream, *disk.Output:
		return o.Truncate(0)
	}
	return o.dst.use(func() error {
		o.dst.dst.Abort()
		return o.openDestination()
	})
}

// wrap puts layers around all that is written from now on.
func (o *Output) wrap(layers []layer) error {
	for _, l := range layers {
		if l.armored {
			o.writers = append(o.writers, armor.NewWriter(o.innermost()))
		}
		w, err := envelope.NewWriter(o.innermost(), l.key, envelope.WriterOptions{Parity: l.parity, Jobs: o.options.Jobs})
		if err != nil {
			return err
		}
		o.writers = append(o.writers, w)
	}
	return nil
}

func (o *Output) innermost() io.Writer {
	if len(o.writers) == 0 {
		return &o.dst
	}
	return o.writers[len(o.writers)-1]
}

// WriterOptions returns the options for the archive that is written to o. They lack the parity that a carrier has taken over.
func (o *Output) WriterOptions() archive.WriterOptions { return o.options }

// disk returns the destination, or its first volume, if that is on this machine, and otherwise nil.
func (o *Output) disk() *disk.Output {
	if set, ok := o.dst.dst.(*volume.Writer); ok {
		return set.Disk()
	}
	file, _ := o.dst.dst.(*disk.Output)
	return file
}

// LeaveOut changes the options of [disk.Add] so that the output is not stored in itself.
func (o *Output) LeaveOut(options *disk.AddOptions) {
	options.Output = o.disk()
	if _, ok := o.dst.dst.(*volume.Writer); ok && options.Output != nil { // the later volumes do not exist yet
		options.Exclude = append(slices.Clone(options.Exclude), osfs.TemporaryPattern)
	}
}

// Size returns how many bytes have reached the destination.
func (o *Output) Size() int64 { return o.dst.size }

// Write implements [io.Writer].
func (o *Output) Write(p []byte) (int, error) { return o.innermost().Write(p) }

// ReadAt reads back what was written to a local file without layers. Anything else gives [errors.ErrUnsupported].
func (o *Output) ReadAt(p []byte, offset int64) (n int, err error) {
	file, ok := o.dst.dst.(io.ReaderAt)
	if !ok || len(o.writers) > 0 {
		return 0, errors.ErrUnsupported
	}
	err = o.dst.use(func() error {
		n, err = file.ReadAt(p, offset)
		return err
	})
	return n, err
}

// Truncate sets the length of a local file without layers. Anything else may give [errors.ErrUnsupported].
func (o *Output) Truncate(size int64) error {
	file, ok := o.dst.dst.(interface{ Truncate(size int64) error })
	if !ok || len(o.writers) > 0 {
		return errors.ErrUnsupported
	}
	if err := o.dst.use(func() error { return file.Truncate(size) }); err != nil {
		return err
	}
	o.dst.size = size
	return nil
}

// Commit completes the layers and gives the file its name, unless the context is done.
func (o *Output) Commit() error { return o.commit(o.dst.dst.Commit) }

func (o *Output) commit(publish func() error) error {
	defer o.Abort()
	for _, w := range slices.Backward(o.writers) {
		if err := w.Close(); err != nil {
			return err
		}
	}
	if err := o.ctx.Err(); err != nil {
		return err
	}
	return o.dst.use(publish)
}

// Abort removes what was written. After [Output.Commit] it does nothing, so it can be deferred. Any goroutine may call it.
func (o *Output) Abort() {
	o.dst.mu.Lock()
	defer o.dst.mu.Unlock()
	if !o.dst.ended {
		o.dst.dst.Abort()
	}
	o.dst.ended = true
}

// guarded is a destination that one goroutine may abort while another writes to it.
type guarded struct {
	dst  place.Destination
	size int64

	mu    sync.Mutex
	ended bool
}

func (g *guarded) use(call func() error) error {
	g.mu.Lock()
	defer g.mu.Unlock()
	if g.ended {
		return fs.ErrClosed
	}
	return call()
}

func (g *guarded) Write(p []byte) (n int, err error) {
	err = g.use(func() error {
		n, err = g.dst.Write(p)
		return err
	})
	g.size += int64(n)
	return n, err
}

// plainStream is a destination that has no name to get, and cannot take anything back.
type plainStream struct{ io.Writer }

func (plainStream) Seal() error   { return nil }
func (plainStream) Commit() error { return nil }
func (plainStream) Abort()        {}
