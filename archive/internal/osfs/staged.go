package osfs

import (
	"errors"
	"fmt"
	"io/fs"
	"math/rand/v2"
)

// ErrCannotName means that the system has made a file without a name, and now refuses to give it one. Its data can
// still be read, and copied to a file from [Dir.StageNamed].
var ErrCannotName = errors.New("the system refuses to give the file a name")

// Staged is a new file that is not yet under its real name. It ends with a [Staged.Publish] that succeeds, or with
// [Staged.Discard].
type Staged struct {
	File // its name is temporary, or empty while it has none
}

// Stage creates a regular file for reading and writing, with the given mode less the umask. Where the system allows,
// the file has no name at all, so that nothing is left of it however the process ends.
func (d *Dir) Stage(mode uint32) (*Staged, error) {
	h, err := d.createUnnamed(mode)
	if IsRefusal(err) {
		return d.StageNamed(mode)
	}
	if err != nil {
		return nil, err
	}
	return &Staged{File{dir: d, handle: h}}, nil
}

// StageNamed creates a regular file for reading and writing, under a temporary name.
func (d *Dir) StageNamed(mode uint32) (*Staged, error) {
	name := temporaryName()
	h, err := d.create(name, mode)
	if err != nil {
		return nil, err
	}
	return &Staged{File{dir: d, name: name, handle: h}}, nil
}

// StageSymlink creates a symbolic link.
func (d *Dir) StageSymlink(target string) (*Staged, error) {
	return d.stageWith(func(name string) error { return d.symlink(target, name) })
}

// StageLink creates another name for a file, which must not lie in the same [Dir] tree as d.
func (d *Dir) StageLink(target *File) (*Staged, error) {
	return d.stageWith(func(name string) error { return d.link(target, name) })
}

// StageSpecial creates a FIFO or device, with the type and permissions in mode less the umask.
func (d *Dir) StageSpecial(mode fs.FileMode, major, minor uint32) (*Staged, error) {
	return d.stageWith(func(name string) error { return d.mknod(name, mode, major, minor) })
}

func (d *Dir) stageWith(create func(name string) error) (*Staged, error) {
	name := temporaryName()
	if err := create(name); err != nil {
		return nil, err
	}
	return &Staged{*d.File(name, false)}, nil
}

// TemporaryPattern is a glob that matches the temporary names.
const TemporaryPattern = ".harc-????????????????.tmp"

// temporaryName has too many random bits to be taken by chance or by design, so a failure needs no second try.
func temporaryName() string { return fmt.Sprintf(".harc-%016x.tmp", rand.Uint64()) }

// PublishAside is [Staged.Publish] under a new temporary name, which it returns.
func (s *Staged) PublishAside() (string, error) {
	name := temporaryName()
	return name, s.Publish(name, false)
}

// Rename gives a file another name in the directory. A name that is taken gives [fs.ErrExist].
func (d *Dir) Rename(from, to string) error { return d.rename(from, to, false) }

// IsNamed reports whether the file has a temporary name.
func (s *Staged) IsNamed() bool { return s.name != "" }

// Name returns the temporary name, if the file has one.
func (s *Staged) Name() string { return s.name }

// Rebind tells the file of another handle on its directory, after the one that it was made with has been closed.
func (s *Staged) Rebind(d *Dir) { s.dir = d }

// Publish closes the file and gives it a name in its directory, in one atomic step. Unless replace is set, a name that
// is taken gives [fs.ErrExist], and Publish may then be tried again. If replacing fails and leaves no file under the
// name, [Staged.Discard] keeps this one, and the error gives its temporary name.
func (s *Staged) Publish(name string, replace bool) error {
	if s.name == "" {
		if !replace {
			return s.publishUnnamed(name)
		}
		// Only a rename can replace, and it needs a name to start from.
		temporary := temporaryName()
		if err := s.giveName(temporary); err != nil {
			return err
		}
		s.name = temporary
	}
	if err := s.Close(); err != nil {
		return err
	}
	err := s.dir.rename(s.name, name, replace)
	if err != nil && replace && !s.dir.has(name) {
		// Linux's SMB client may delete the target and then fail, which leaves this file as the only copy.
		if err = s.dir.rename(s.name, name, false); err != nil {
			err = fmt.Errorf("%w; no file has that name now, so the new one is kept beside it as %s", err, s.name)
			s.name = ""
		}
	}
	if err == nil {
		s.name = ""
	}
	return err
}

func (d *Dir) has(name string) bool {
	_, err := d.File(name, false).Stat()
	return err == nil
}

func (s *Staged) publishUnnamed(name string) error {
	if err := s.giveName(name); err != nil {
		return err
	}
	if err := s.Close(); err != nil {
		s.name = name // for Discard to remove
		return err
	}
	return nil
}

func (s *Staged) giveName(name string) error {
	err := s.linkUnnamed(name)
	// Linux answers "not found" to a process that lacks the privilege to link a descriptor.
	if IsRefusal(err) || errors.Is(err, fs.ErrNotExist) {
		return fmt.Errorf("%w: %w", ErrCannotName, err)
	}
	return err
}

// Discard removes the file, unless it has been published.
func (s *Staged) Discard() {
	// Some failure has led here, and that one is the caller's to report.
	_ = s.Close()
	if s.name != "" {
		_ = s.dir.Remove(s.name)
		s.name = ""
	}
}
