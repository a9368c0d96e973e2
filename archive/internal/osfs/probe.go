package osfs

import (
	"errors"
	"io/fs"
	"slices"
)

// These methods learn what a directory's file system does by trying it on a temporary file. The type of a file system
// would not tell, since that depends on mount options, on servers, and on flags of the directory.

// KeepsModes reports whether a private file in the directory can be opened up later. If prepare is not nil, it gets the
// file first. Where the answer is no, a file must be created with the mode that it is to have.
func (d *Dir) KeepsModes(prepare func(*File)) (bool, error) {
	probe, err := d.Stage(0o600)
	if err != nil {
		return false, err
	}
	defer probe.Discard()
	if prepare != nil {
		prepare(&probe.File)
	}
	const wider = 0o640
	refused := probe.Chmod(wider) != nil
	info, err := probe.Stat() // some file systems accept the call and do nothing
	return !refused && info.Mode&ModeMask == wider&ModeMask, err
}

// SameNames returns those of the candidates that the directory takes for the given name, as it may by ignoring case or
// the Unicode normal form.
func (d *Dir) SameNames(name string, candidates []string) (same []string, err error) {
	scratchName := temporaryName()
	if err := d.Mkdir(scratchName, 0o700); err != nil {
		return nil, err
	}
	defer func() { err = errors.Join(err, d.RemoveDir(scratchName)) }()
	scratch, err := d.OpenDir(scratchName, false)
	if err != nil {
		return nil, err
	}
	defer scratch.Close()
	if err := scratch.Mkdir(name, 0o700); err != nil {
		return nil, err
	}
	same = slices.DeleteFunc(slices.Clone(candidates), func(candidate string) bool {
		_, err := scratch.File(candidate, false).Stat()
		return errors.Is(err, fs.ErrNotExist)
	})
	return same, scratch.RemoveDir(name)
}
