package archive

import (
	"io/fs"
	"maps"
)

// FileInfoHeader returns the header for a file that is to be stored under path. The caller sets the Target of a symbolic
// link. Owners, device numbers and extended attributes are set only if info comes from an archive; package disk gets
// them for real files.
//
// For a type that an archive cannot hold, such as a socket, the error matches [ErrInvalidHeader].
func FileInfoHeader(info fs.FileInfo, path string) (*Header, error) {
	if stored, ok := info.Sys().(*Header); ok {
		h := *stored
		h.Path, h.Xattrs = path, maps.Clone(stored.Xattrs)
		return &h, nil
	}
	h := &Header{Path: path, Mode: uint32(info.Mode().Perm()), ModTime: info.ModTime()}
	for bit, special := range specialModes {
		if info.Mode()&special != 0 {
			h.Mode |= 0o1000 << bit
		}
	}
	for t, mode := range typeModes {
		if mode == info.Mode().Type() {
			h.Type = t
			return h, nil
		}
	}
	return nil, &fs.PathError{Op: "add", Path: path, Err: ErrInvalidHeader}
}

// AddFS adds all that is in fsys, below its root, and stops at the first error. A symbolic link is stored as a link,
// for which fsys must implement [fs.ReadLinkFS].
func (w *Writer) AddFS(fsys fs.FS) error {
	return fs.WalkDir(fsys, ".", func(path string, entry fs.DirEntry, err error) error {
		if err != nil || path == "." {
			return err
		}
		info, err := entry.Info()
		if err != nil {
			return err
		}
		h, err := FileInfoHeader(info, path)
		if err != nil {
			return err
		}
		switch h.Type {
		case TypeFile:
			return w.addFile(fsys, h)
		case TypeSymlink:
			if h.Target, err = fs.ReadLink(fsys, path); err != nil {
				return err
			}
		}
		return w.WriteHeader(h)
	})
}

func (w *Writer) addFile(fsys fs.FS, h *Header) error {
	file, err := fsys.Open(h.Path)
	if err != nil {
		return err
	}
	defer file.Close() //nolint:errcheck // it is only read
	if err := w.WriteHeader(h); err != nil {
		return err
	}
	if _, err = w.ReadFrom(file); err != nil {
		w.Discard()
	}
	return err
}
