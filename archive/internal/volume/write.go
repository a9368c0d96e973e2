package volume

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"slices"

	"github.com/harc-format/harc/archive/disk"
	"github.com/harc-format/harc/archive/internal/folder"
	"github.com/harc-format/harc/archive/place"
)

// Writer is a [place.Destination] that cuts what is written into volumes. None of them has its name before Commit.
type Writer struct {
	names
	ctx     context.Context
	options place.CreateOptions
	size    int64

	volumes []place.Destination // all but the last are sealed
	room    int64               // in the last
}

// Create starts a set of volumes of that size. Without Force, any volume of the same name gives [disk.ErrExists].
func Create(ctx context.Context, dir folder.Folder, file string, size int64, options place.CreateOptions) (*Writer, error) {
	if file == "" {
		return nil, &fs.PathError{Op: "create", Path: dir.Name(""), Err: errors.New("it names a folder")}
	}
	options.MaxSize = func() int64 { return size }
	w := &Writer{names: names{dir, file}, ctx: ctx, options: options, size: size}
	if err := w.startVolume(); err != nil {
		return nil, err
	}
	old, err := w.findOld(ctx)
	if err != nil {
		w.Abort()
		return nil, err
	}
	if first := w.Disk(); first != nil {
		for _, number := range old {
			first.AlsoReplaces(w.full(number))
		}
	}
	return w, nil
}

// Disk returns the first volume if it is a local file, and otherwise nil.
func (w *Writer) Disk() *disk.Output {
	first, _ := w.volumes[0].(*disk.Output)
	return first
}

// findOld returns the numbers of the volumes that are in the way, in order. That is an error without Force.
func (w *Writer) findOld(ctx context.Context) ([]int, error) {
	sizes, err := w.list(ctx)
	old := slices.Sorted(maps.Keys(sizes))
	if len(old) > 0 && !w.options.Force {
		return nil, &fs.PathError{Op: "create", Path: w.full(old[0]), Err: disk.ErrExists}
	}
	return old, err
}

func (w *Writer) startVolume() error {
	name := w.full(len(w.volumes) + 1)
	if len(w.volumes) == maxVolumes {
		return &fs.PathError{Op: "create", Path: name, Err: fmt.Errorf("a set has at most %d volumes; make them larger", maxVolumes)}
	}
	if info, err := os.Lstat(name); w.dir.IsLocal() && err == nil && !info.Mode().IsRegular() {
		return &fs.PathError{Op: "create", Path: name, Err: errors.New("it exists, and is not a regular file")}
	}
	next, err := w.dir.Scheme.Create(w.ctx, name, w.options)
	if err == nil {
		w.volumes, w.room = append(w.volumes, next), w.size
	}
	return err
}

func (w *Writer) Write(p []byte) (n int, err error) {
	for n < len(p) && err == nil {
		if w.room == 0 {
			if err = w.Seal(); err == nil {
				err = w.startVolume()
			}
			continue
		}
		var written int
		written, err = w.volumes[len(w.volumes)-1].Write(p[n:][:min(int64(len(p)-n), w.room)])
		n, w.room = n+written, w.room-int64(written)
	}
	return n, err
}

// Seal seals the last volume.
func (w *Writer) Seal() error { return w.volumes[len(w.volumes)-1].Seal() }

// Commit removes any old set, from its first volume on, and then names the new volumes, the first one last. So whenever it
// is cut short, what is there lacks a first volume. It is not cancelled once it has begun.
func (w *Writer) Commit() error {
	defer w.Abort()
	if err := cmp.Or(w.Seal(), w.ctx.Err()); err != nil {
		return err
	}
	ctx := context.WithoutCancel(w.ctx)
	old, err := w.findOld(ctx)
	if err != nil {
		return err
	}
	if len(old) == 0 {
		return w.commitOrUndo(ctx)
	}
	if err := w.dir.Remove(ctx, w.file(old[0])); err != nil {
		return err
	}
	// From here on the old set is lost, so as much as possible of the new one is kept.
	for _, number := range old[1:] {
		err = errors.Join(err, w.dir.Remove(ctx, w.file(number)))
	}
	for _, volume := range slices.Backward(w.volumes) {
		err = errors.Join(err, volume.Commit())
	}
	return err
}

// commitOrUndo names all volumes or none.
func (w *Writer) commitOrUndo(ctx context.Context) error {
	for i, volume := range slices.Backward(w.volumes) {
		if err := volume.Commit(); err != nil {
			for number := i + 2; number <= len(w.volumes); number++ {
				_ = w.dir.Remove(ctx, w.file(number)) // what stays has no first volume
			}
			return err
		}
	}
	return nil
}

// Abort removes all volumes that have not got their names.
func (w *Writer) Abort() {
	for _, volume := range w.volumes {
		volume.Abort()
	}
}
