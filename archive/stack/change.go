package stack

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"time"

	"github.com/harc-format/harc/archive"
	"github.com/harc-format/harc/archive/disk"
	"github.com/harc-format/harc/archive/edit"
	"github.com/harc-format/harc/archive/internal/folder"
	"github.com/harc-format/harc/archive/internal/osfs"
	"github.com/harc-format/harc/archive/place"
)

// maxAttempts is how often a new archive is started, if files keep failing while they are read.
const maxAttempts = 5

var (
	// ErrNotInPlace means that [Change] needs an output, because the archive is not one local file.
	ErrNotInPlace = errors.New("only a file can be changed in place")
	// ErrNight means that [Change] needs an output, because the archive is a night of a history.
	ErrNight = errors.New("it is a night of a history, and later nights may copy from it")
	// ErrNotEncrypted means that [Change] was given a key for an archive that has no encryption to use it for.
	ErrNotEncrypted = errors.New("it is not encrypted, and a change keeps the layers as they are")
)

// Edit is what [Change] does to an archive's entries. [Update] and [Delete] make one.
type Edit struct {
	paths     []string
	update    *edit.UpdateOptions // nil for a deletion
	selection *disk.Selection
}

// Update brings an archive up to date with the files at paths, as [edit.Update] describes.
func Update(paths []string, options edit.UpdateOptions) Edit {
	return Edit{paths: paths, update: &options}
}

// Delete removes the entries that a selection chooses, as [edit.Delete] describes.
func Delete(selection *disk.Selection) Edit { return Edit{selection: selection} }

// ChangeOptions are the options of [Change]. The zero value replaces a local file that is not encrypted.
type ChangeOptions struct {
	// Open says how the old archive is read.
	Open OpenOptions
	// Create says how the new one is written. Parity, Dedup, Numbers and Independent carry over from the old one, unless they are
	// set here. A Key replaces that of the outermost encryption, even if no entry changes.
	Create CreateOptions
	// DropParity leaves the new archive without any parity.
	DropParity bool
	// Output names the new archive. If it is empty and there is no Create.Stream, the old archive is replaced.
	Output string
	// DryRun only makes the plan.
	DryRun bool
	// Planned, if not nil, sees the plan before anything is written, and again whenever a failing file has made it
	// change. An error from it ends the change.
	Planned func(*edit.Plan) error
}

// Changed says what [Change] has done, or in a dry run what it would do.
type Changed struct {
	Plan *edit.Plan
	// Written is false after a dry run, and if an archive that was to be replaced had nothing to change.
	Written bool
	// NewParity says that the amount of parity has changed.
	NewParity bool
	// Encrypted says that the archive is encrypted.
	Encrypted bool
	// SameKey says that the new archive has the file key of the old one, because its recipients are not known.
	// Whoever could read the old archive, or made it, can read the new one.
	SameKey bool
}

// Change writes the next version of an archive, inside the same layers. Whatever fails, the old archive stays as it was
// until the new one is whole. A second change of the same file fails with [edit.ErrBusy].
//
// An encrypted archive gets a new file key if [envelope.Key.Renew] knows its recipients.
// A file that could not be read gives a [*ProblemsError] together with the result, since the rest has been done.
func Change(ctx context.Context, name string, e Edit, options ChangeOptions) (*Changed, error) {
	c := &change{ctx: ctx, name: name, ChangeOptions: options}
	defer c.cleanUp()
	if c.Planned == nil {
		c.Planned = func(*edit.Plan) error { return nil }
	}
	outcome := func(err error) error { return err }
	if e.update != nil {
		update := *e.update
		outcome, e.update = CollectProblems(&update.Monitor), &update
	}
	if err := c.open(); err != nil {
		return nil, err
	}
	if err := c.run(e); err != nil {
		return nil, c.old.Explain(err)
	}
	return &c.result, outcome(nil)
}

// change is the state of one call of [Change].
type change struct {
	ChangeOptions
	ctx    context.Context
	name   string
	lock   *edit.Lock // nil unless the archive is to be replaced
	old    *Archive
	out    *Output
	result Changed
}

func (c *change) cleanUp() {
	if c.out != nil {
		c.out.Abort()
	}
	if c.old != nil {
		_ = c.old.Close() // it was only read
	}
	if c.lock != nil {
		c.lock.Release()
	}
}

// open opens the old archive. It starts an output of another name at once, so that a name that is taken is refused before
// any work, and so that the file is not stored in itself.
func (c *change) open() error {
	inPlace := c.Output == "" && c.Create.Stream == nil
	if inPlace && !c.DryRun {
		dir, _, err := folder.Of(c.name, c.Open.Schemes)
		if err != nil || !dir.IsLocal() || c.Open.Stream != nil || c.Create.VolumeSize != 0 {
			return ErrNotInPlace
		}
		if c.lock, err = edit.NewLock(c.name); err != nil {
			if newestNight(c.ctx, c.name, c.Open) != "" {
				return ErrNight
			}
			return err
		}
	}
	c.Open.Keys.Salvage = false
	var err error
	if c.old, err = open(c.ctx, c.name, c.Open, true); err != nil {
		return err
	}
	if c.lock != nil && c.old.stored.localFile() == nil { // it is in several volumes
		return ErrNotInPlace
	}
	if inPlace && c.old.isNight() {
		return ErrNight
	}
	c.result.Encrypted = c.old.Key() != nil
	if c.Create.Key != nil && !c.result.Encrypted {
		return ErrNotEncrypted
	}
	if inPlace || c.DryRun {
		return nil
	}
	c.out, err = startNamed(c.ctx, c.Output, c.Create)
	return err
}

func (c *change) run(e Edit) error {
	plan, err := c.plan(e)
	if err == nil {
		err = c.Planned(plan)
	}
	if err != nil {
		return err
	}
	c.result.Plan = plan
	layers, options := c.carryOver(plan)
	if c.DryRun || c.lock != nil && plan.IsEmpty() && !c.result.NewParity && c.Create.Key == nil {
		return nil
	}
	if err := c.chooseKeys(layers); err != nil {
		return err
	}
	c.result.Written = true
	if c.lock != nil {
		return c.replace(layers, options)
	}
	if err := c.write(layers, options); err != nil {
		return err
	}
	return c.out.Commit()
}

func (c *change) plan(e Edit) (*edit.Plan, error) {
	if e.update == nil {
		return edit.Delete(c.ctx, c.old.src, e.selection)
	}
	e.update.Archive = c.old.stored.localFile()
	// The time at which an archive was begun is known only for a local file, so elsewhere times prove nothing.
	e.update.Checksum = e.update.Checksum || e.update.Archive == nil
	if c.out != nil {
		c.out.LeaveOut(&e.update.AddOptions)
	}
	return edit.Update(c.ctx, c.old.src, e.paths, *e.update)
}

// carryOver returns the layers and the options of the new archive.
// New parity goes where the outermost parity was, and where there was none, outside any encryption.
func (c *change) carryOver(plan *edit.Plan) ([]layer, archive.WriterOptions) {
	old := plan.WriterOptions()
	layers, options := slices.Clone(c.old.layers), c.Create.Writer
	options.Dedup, options.Independent = options.Dedup || old.Dedup, options.Independent || old.Independent
	options.Numbers = options.Numbers || old.Numbers
	asked := options.Parity
	options.Parity = old.Parity
	carrier := slices.IndexFunc(layers, func(l layer) bool { return l.parity > 0 })
	switch {
	case c.DropParity:
		c.result.NewParity, options.Parity = carrier >= 0 || old.Parity > 0, 0
		for i := range layers {
			layers[i].parity = 0
		}
	case asked == 0:
	case carrier >= 0 || old.Parity == 0 && len(layers) > 0:
		l := &layers[max(carrier, 0)]
		c.result.NewParity = l.parity != asked
		l.parity, l.armored = asked, false // a carrier cannot hold the text form
	default:
		least, most := plan.ParityRange()
		c.result.NewParity, options.Parity = asked < least || asked > most, asked
	}
	return layers, options
}

// chooseKeys gives each layer a new file key, where that is possible.
func (c *change) chooseKeys(layers []layer) error {
	for i := range layers {
		if i == 0 && c.Create.Key != nil {
			layers[i].key = c.Create.Key
			continue
		}
		key, err := layers[i].key.Renew()
		if err != nil {
			return err
		}
		c.result.SameKey = c.result.SameKey || key == layers[i].key
		layers[i].key = key
	}
	return nil
}

// replace writes the new archive, and gives it the name of the old one.
func (c *change) replace(layers []layer, options archive.WriterOptions) (err error) {
	c.out, err = startOutput(c.ctx, c.Create, func(*Output) (place.Destination, error) {
		return disk.CreateOutput(c.name, disk.OutputOptions{Force: true, Successor: true, NoSync: c.Create.NoSync})
	})
	if err != nil {
		return err
	}
	file := c.out.disk()
	if err := c.write(layers, options); err != nil {
		return err
	}
	return c.out.commit(func() error {
		defer c.lock.Release() // here, so that it is done by the time that an abort returns
		if err := file.Seal(); err != nil {
			return err
		}
		// Windows does not replace a file that is open, and Linux's SMB client may delete it and then fail.
		_ = c.old.Close() // it was only read
		if err := c.lock.Check(); err != nil {
			return err
		}
		return file.Commit()
	})
}

// write writes the new archive, and starts again if a file has failed.
func (c *change) write(layers []layer, options archive.WriterOptions) error {
	if file := c.out.disk(); file != nil {
		defer func() { file.SetBegun(c.begun()) }()
	}
	_, size := c.result.Plan.Progress()
	c.out.contentSize = func() int64 { return size }
	for attempt := 1; ; attempt++ {
		if err := c.out.wrap(layers); err != nil {
			return err
		}
		err := c.result.Plan.Write(c.ctx, c.out, options)
		if !errors.Is(err, edit.ErrRetry) || attempt == maxAttempts {
			return err
		}
		if c.out.restart() != nil {
			return err
		}
		if err := c.Planned(c.result.Plan); err != nil {
			return err
		}
	}
}

// begun returns the time before which all changes of the disk are in the new archive.
func (c *change) begun() time.Time {
	begun := c.result.Plan.Begun()
	if old := c.old.stored.localFile(); begun.IsZero() && old != nil {
		begun = osfs.Begun(old)
	}
	return cmp.Or(begun, time.Unix(0, 0))
}
