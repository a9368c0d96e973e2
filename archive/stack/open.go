// Package stack opens, creates and changes archives by name, as the command line does.
//
// An archive may be stored inside layers: encryption, and around that a carrier with parity. [Open] recognises them by
// content and takes them off, [Create] puts them on, and [Change] keeps them as they were.
//
// A name that ends in ".001" stands for a set of volumes.
//
// A name is that of a local file, unless one of the schemes in the options handles it. Packages remote and s3 provide
// those, so a program links network code only if it asks for it.
package stack

import (
	"cmp"
	"context"
	"errors"
	"io"
	"io/fs"
	"os"
	"strings"
	"sync"
	"syscall"

	"github.com/harc-format/harc/archive"
	"github.com/harc-format/harc/archive/envelope"
	"github.com/harc-format/harc/archive/internal/folder"
	"github.com/harc-format/harc/archive/internal/spool"
	"github.com/harc-format/harc/archive/internal/volume"
	"github.com/harc-format/harc/archive/place"
	"github.com/harc-format/harc/archive/source"
	"github.com/harc-format/harc/format"
)

// OpenOptions are the options of [Open]. The zero value opens a local file that is not encrypted.
type OpenOptions struct {
	Schemes []place.Scheme
	// Stream, if not nil, is read in place of the named file, and is not closed. It may be a pipe.
	Stream io.Reader
	// Keys open an encrypted archive. The passphrase is asked for at most once. With Keys.Salvage, damage to the layers
	// is passed over, and [Archive.Extract] salvages.
	Keys envelope.Options
	// Verified, if not nil, reports whether a frame of a base is known to be intact. [Stored.Verify] then does not read it;
	// see [source.ErrVerified]. It must be safe for concurrent use.
	Verified func(frame format.Source) bool
}

// Stored is an archive as it is stored, inside any layers. It must be closed.
type Stored struct {
	content
	name    string
	options OpenOptions
}

// Archive is an archive whose layers have been taken off. It must be closed.
type Archive struct {
	content
	stored *Stored
	layers []layer // from the outside in
}

// content is what [Stored] and [Archive] have in common.
type content struct {
	ctx    context.Context
	src    *source.Source
	file   place.File // nil for a stream
	opened []io.Closer
}

// Open opens an archive through its layers. The folder of a history stands for its newest night, and a night finds its
// bases beside it. If no key fits, the error is an [*envelope.KeyError], and if there is no such
// file it matches [io/fs.ErrNotExist]. Once ctx is done, all reads fail.
func Open(ctx context.Context, name string, options OpenOptions) (*Archive, error) {
	return open(ctx, name, options, false)
}

func open(ctx context.Context, name string, options OpenOptions, toChange bool) (*Archive, error) {
	stored, err := openStored(ctx, name, options, options.Keys.Salvage)
	if err != nil {
		return nil, err
	}
	return stored.intoArchive(toChange)
}

// intoArchive is unwrap for a caller that no longer needs s. Closing the result closes s, and so does a failure.
func (s *Stored) intoArchive(toChange bool) (*Archive, error) {
	a, err := s.unwrap(toChange)
	if err != nil {
		_ = s.Close() // it was only read
		return nil, err
	}
	a.opened = append(a.opened, s)
	return a, nil
}

// OpenStored opens an archive and leaves its layers on, to verify or repair it. What is missing of a volume reads as zero
// bytes.
func OpenStored(ctx context.Context, name string, options OpenOptions) (*Stored, error) {
	return openStored(ctx, name, options, true)
}

func openStored(ctx context.Context, name string, options OpenOptions, fillGaps bool) (*Stored, error) {
	if ask := options.Keys.Passphrase; ask != nil {
		options.Keys.Passphrase = sync.OnceValues(ask)
	}
	s := &Stored{content: content{ctx: ctx}, name: name, options: options}
	bases := newBases(s)
	if options.Stream != nil {
		s.src = source.New(ctx, options.Stream).WithBases(bases)
		return s, nil
	}
	dir, file, err := folder.Of(name, options.Schemes)
	switch {
	case err != nil:
	case strings.HasSuffix(file, volume.FirstSuffix):
		s.file, err = volume.Open(ctx, dir, file, fillGaps)
	default:
		s.file, err = dir.Scheme.Open(ctx, name)
	}
	if errors.Is(err, fs.ErrNotExist) || errors.Is(err, syscall.EISDIR) {
		if night := newestNight(ctx, name, options); night != "" {
			s.name = night
			s.file, err = dir.Scheme.Open(ctx, night)
		}
	}
	if err != nil {
		return nil, err
	}
	s.src, s.opened = s.file.Source().WithBases(bases), []io.Closer{bases, s.file}
	return s, nil
}

// Open takes the layers off. Closing the result leaves s open.
func (s *Stored) Open() (*Archive, error) { return s.unwrap(false) }

// unwrap takes off one layer after another. If the archive is to be changed, it makes each of them seekable.
func (s *Stored) unwrap(toChange bool) (_ *Archive, err error) {
	a := &Archive{content: content{ctx: s.ctx, src: s.src, file: s.file}, stored: s}
	defer func() {
		if err != nil {
			err = a.Explain(err)
			_ = a.Close() // it was only read
		}
	}()
	keys := s.options.Keys
	for len(a.layers) <= envelope.MaxLayers {
		if toChange {
			if err := a.MakeSeekable(); err != nil {
				return nil, err
			}
		}
		opened, err := envelope.Open(a.ctx, a.src, keys)
		if err != nil {
			return nil, err
		}
		a.src, a.opened = opened.Source().WithBases(s.src.Bases()), append(a.opened, opened)
		if opened.Key() == nil {
			return a, nil
		}
		keys.RequireEncryption, keys.Notice = false, nil // What is inside need not be encrypted again.
		// Only age's text form makes a stream of a source that can seek.
		a.layers = append(a.layers, layer{key: opened.Key(), parity: opened.Parity(), armored: toChange && !a.src.Seekable(), reader: opened})
	}
	return nil, format.Errorf("", 0, "it is encrypted more than %d times", envelope.MaxLayers)
}

// Name returns the name of the file, which for a folder is that of its newest night.
func (s *Stored) Name() string { return s.name }

// Name is as [Stored.Name].
func (a *Archive) Name() string { return a.stored.name }

// localFile returns the file of this machine that holds the archive, or nil.
func (s *Stored) localFile() *os.File {
	only := s.file
	if set, ok := only.(*volume.Set); ok {
		only = set.Only()
	}
	if local, ok := only.(folder.LocalFile); ok {
		return local.File
	}
	file, _ := s.options.Stream.(*os.File)
	return file
}

// Verify checks every byte of every layer, as [envelope.Verify] does.
func (s *Stored) Verify(options archive.ReaderOptions) (*envelope.Report, error) {
	report, err := envelope.Verify(s.ctx, s.src, s.options.Keys, options)
	if set, ok := s.file.(*volume.Set); ok && err == nil && set.Gaps() != nil { // the lost bytes were all zero
		return nil, set.Gaps()
	}
	if err = s.Explain(err); err != nil && !isBadArchive(err) {
		return nil, err
	}
	return report, err
}

// Source returns the bytes, which the functions of package archive and those below it take as their input.
func (c *content) Source() *source.Source { return c.src }

// MakeSeekable copies a stream to a temporary file, which is encrypted, and reads that from then on.
// It does nothing to a source that can seek.
func (c *content) MakeSeekable() error {
	if c.src.Seekable() {
		return nil
	}
	copied := new(spool.Spool)
	c.opened = append(c.opened, copied)
	if _, err := io.Copy(copied, c.src); err != nil {
		return err
	}
	c.src = source.NewAt(c.ctx, copied, copied.Size()).WithBases(c.src.Bases())
	return nil
}

// Explain improves an error from reading the Source. A file that was replaced on its server looks damaged, so Explain
// asks the server before it lets the archive be called bad. It also names the volumes that are missing or short.
// The methods of this package have done that already.
func (c *content) Explain(err error) error {
	if c.file == nil || !isBadArchive(err) {
		return err
	}
	if set, ok := c.file.(*volume.Set); ok {
		err = set.Explain(err)
	}
	return cmp.Or(c.file.Check(), err)
}

// Close ends any connections and removes any temporary files.
func (c *content) Close() (err error) {
	for _, opened := range c.opened {
		err = errors.Join(err, opened.Close())
	}
	c.opened = nil
	return err
}

func isBadArchive(err error) bool {
	return errors.Is(err, archive.ErrDamaged) || errors.Is(err, archive.ErrUnsupported) || errors.Is(err, archive.ErrNotArchive)
}
