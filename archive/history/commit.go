package history

import (
	"bytes"
	"cmp"
	"context"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"

	"github.com/cespare/xxhash/v2"

	"github.com/harc-format/harc/archive/disk"
	"github.com/harc-format/harc/archive/internal/folder"
	"github.com/harc-format/harc/archive/internal/write"
	"github.com/harc-format/harc/archive/place"
	"github.com/harc-format/harc/archive/stack"
	"github.com/harc-format/harc/format"
)

// write writes the night and its state. The state is complete before the night gets its name, and the last one stays until
// then, so whichever night is the newest after a crash has one.
func (b *backup) write() error {
	file := folder.NightFile(b.time)
	b.replaceUnfinished("")
	dst := &destination{backup: b, record: &record{Encrypted: b.key != nil, Recipients: b.recipients, Parity: b.options.Writer.Parity}}
	dst.record.File = file
	out, err := stack.CreateOutput(b.ctx, b.dir.Name(file), stack.CreateOptions{
		Schemes: []place.Scheme{scheme{b.dir.Scheme, dst}},
		NoSync:  b.options.NoSync, Key: b.key, Writer: b.options.Writer, Started: b.options.Started,
	})
	if err != nil {
		return err
	}
	defer out.Abort()
	options := write.Options(out.WriterOptions())
	w, err := write.NewNight(b.ctx, out, options, format.Night{Started: b.time.Unix(), Recipients: string(b.recipients)})
	if err != nil {
		return err
	}
	defer w.Abort()
	next := newStateWriter(b.stateDir, file)
	defer b.tidyState(next)

	s, err := newStorer(w, b.last, next, b.stamper)
	if err != nil {
		return readingState(err)
	}
	totals, err := b.storeFiles(s)
	if err != nil || totals.Entries == 0 && b.hasProblems() {
		return err
	}
	if err := w.Close(); err != nil {
		return err
	}
	r := dst.record
	r.Entries, r.ContentSize, r.Emptied = totals.Entries, totals.Size, b.emptied
	for _, base := range w.Bases() {
		r.Bases = append(r.Bases, base.Name)
	}
	bases := slices.DeleteFunc(slices.Clone(b.last.bases), func(id identity) bool { return !slices.Contains(r.Bases, id.File) })
	if r.State, dst.stateErr = next.finish(s.frames, bases); dst.stateErr != nil {
		r.State = nil
	}
	if err := out.Commit(); err != nil {
		return err
	}
	return b.conclude(dst)
}

// replaceUnfinished removes what a backup that was killed has left in the folder, and notes the file that this one could leave.
// Other temporary files there may be those of a repair, and may be all that is left of a night.
func (b *backup) replaceUnfinished(file string) {
	note := filepath.Join(b.stateDir, "unfinished")
	if left, _ := os.ReadFile(note); bytes.HasSuffix(left, []byte(".tmp")) {
		_ = b.dir.Remove(b.ctx, string(left)) // it only takes room
	}
	_ = os.WriteFile(note, []byte(file), 0o600) // the same
}

// tidyState removes the files of all states but that of the newest night.
func (b *backup) tidyState(next *stateWriter) {
	next.close()
	b.last.close()
	kept := ""
	if n := b.newest(); n != nil {
		kept = n.Name
	}
	removeStates(b.stateDir, kept)
}

// relist lists the folder again, and keeps what is known of the nights that are still the same.
func (b *backup) relist() error {
	listed, _, err := b.dir.Nights(b.ctx)
	if err != nil {
		return err
	}
	nights := make([]*night, len(listed))
	for i, n := range listed {
		nights[i] = &night{Night: n}
		if old := b.find(n.Name); old != nil && old.Info == n.Info {
			nights[i].record = old.record
		}
	}
	b.nights = nights
	return nil
}

// checkBases returns an error unless the folder, as it was last listed, has the bases of the new night.
func (b *backup) checkBases(r *record) error {
	for _, base := range r.Bases {
		if b.find(base) == nil {
			return &fs.PathError{Op: "backup", Path: b.dir.Name(base), Err: fmt.Errorf("this base of the new night has gone meanwhile: %w", fs.ErrNotExist)}
		}
	}
	return nil
}

// prepare is the last step before the night gets its name. Prune keeps what the newest night needs, so the bases are safe
// unless another night has come meanwhile, which only a place without locks allows.
func (b *backup) prepare(d *destination) error {
	before := b.newest()
	if err := b.relist(); err != nil {
		return err
	}
	if now := b.newest(); now != nil && (before == nil || now.Name > before.Name) {
		return b.failure(ErrBusy)
	}
	if err := b.checkBases(d.record); err != nil {
		return err
	}
	if d.record.Encrypted {
		d.record.Front = xxhash.Sum64(d.front)
	}
	_ = writeCatalog(b.stateDir, append(b.records(), d.record)) // conclude tries again, and reports a failure
	return nil
}

// conclude enters the night in the catalog as the folder now lists it.
func (b *backup) conclude(d *destination) error {
	b.added = &night{Night: folder.Night{Info: place.Info{Name: d.record.File, Size: d.record.Size}, Time: b.time}, record: d.record}
	b.nights = append(b.nights, b.added)
	if err := b.relist(); err != nil {
		b.noticeLostState(err)
		return nil
	}
	if n := b.find(d.record.File); n != nil {
		n.record, d.record.Version = d.record, n.Version
	}
	records := b.records()
	for _, r := range records {
		if r != d.record {
			r.State = nil
		}
	}
	if err := cmp.Or(writeCatalog(b.stateDir, records), d.stateErr); err != nil {
		b.noticeLostState(err)
	}
	return b.checkBases(d.record)
}

// scheme writes the night through a destination.
type scheme struct {
	place.Scheme
	dst *destination
}

func (scheme) Handles(string) bool { return true }

func (s scheme) Create(ctx context.Context, name string, options place.CreateOptions) (_ place.Destination, err error) {
	b := s.dst.backup
	options.MaxSize = func() int64 {
		size, _ := disk.Size(ctx, b.paths, b.options.Add) // it is only an estimate
		return size / 100 * int64(100+b.options.Writer.Parity)
	}
	if s.dst.Destination, err = s.Scheme.Create(ctx, name, options); err != nil {
		return nil, err
	}
	if file, ok := s.dst.Destination.(*disk.Output); ok {
		b.replaceUnfinished(file.TemporaryName())
	}
	return s.dst, nil
}

// A destination learns the identity of the night as it is stored, inside its layers.
type destination struct {
	place.Destination
	backup   *backup
	record   *record
	front    []byte
	stateErr error
}

func (d *destination) Write(p []byte) (int, error) {
	n, err := d.Destination.Write(p)
	d.front = append(d.front, p[:min(n, frontSize-len(d.front))]...)
	d.record.Size += int64(n)
	return n, err
}

func (d *destination) Commit() error {
	if err := d.Seal(); err != nil {
		return err
	}
	if err := d.backup.prepare(d); err != nil {
		return err
	}
	return d.Destination.Commit()
}
