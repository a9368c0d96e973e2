package archive

import (
	"cmp"
	"errors"
	"io"
	"io/fs"
	"path"
	"strings"
	"unicode/utf8"

	"github.com/harc-format/harc/archive/internal/tree"
	"github.com/harc-format/harc/format"
)

// The work that resolving one name may take.
const (
	maxSymlinks = 40
	maxSteps    = 4096
)

var (
	errTooManyLinks = errors.New("too many levels of symbolic links")
	errIsDirectory  = errors.New("is a directory")
	errNoDirectory  = errors.New("not a directory")
)

// Open implements [fs.FS]. Anything but a directory opens as a [*File].
//
// The root "." and parents without an entry appear as directories of mode 0755. A hard
// link appears as its target. Symbolic links are followed inside the archive; one that
// is absolute or leads above the root dangles. As io/fs requires, names that are not
// UTF-8 cannot be opened, and directories leave them out; see [Reader.OpenEntry].
func (r *Reader) Open(name string) (fs.File, error) {
	it, err := r.resolve("open", name, true)
	if err != nil {
		return nil, err
	}
	if it.Type == TypeDir {
		return r.openDirectory(it, name), nil
	}
	return r.open(it, name), nil
}

// Stat implements [fs.StatFS]. Sys returns a [*Header].
func (r *Reader) Stat(name string) (fs.FileInfo, error) { return r.stat("stat", name, true) }

// Lstat implements [fs.ReadLinkFS].
func (r *Reader) Lstat(name string) (fs.FileInfo, error) { return r.stat("lstat", name, false) }

func (r *Reader) stat(op, name string, follow bool) (fs.FileInfo, error) {
	it, err := r.resolve(op, name, follow)
	if err != nil {
		return nil, err
	}
	return infoOf(it, name), nil
}

// ReadLink implements [fs.ReadLinkFS].
func (r *Reader) ReadLink(name string) (string, error) {
	it, err := r.resolve("readlink", name, false)
	if err != nil {
		return "", err
	}
	if it.Type != TypeSymlink {
		return "", &fs.PathError{Op: "readlink", Path: name, Err: fs.ErrInvalid}
	}
	return it.Target, nil
}

// ReadDir implements [fs.ReadDirFS].
func (r *Reader) ReadDir(name string) ([]fs.DirEntry, error) {
	it, err := r.resolve("readdir", name, true)
	if err != nil {
		return nil, err
	}
	if it.Type != TypeDir {
		return nil, &fs.PathError{Op: "readdir", Path: name, Err: errNoDirectory}
	}
	return r.openDirectory(it, name).ReadDir(-1)
}

// resolve returns the item that name leads to. If follow is false, that may be a
// symbolic link.
func (r *Reader) resolve(op, name string, follow bool) (it *format.Item, err error) {
	if !fs.ValidPath(name) {
		return nil, &fs.PathError{Op: op, Path: name, Err: fs.ErrInvalid}
	}
	// Nothing lies below a symbolic link, so a name that is found has none on its way.
	it, err = r.node(name)
	if errors.Is(err, fs.ErrNotExist) || err == nil && follow && it.Type == TypeSymlink {
		it, err = r.walk(name, follow)
	}
	if err != nil {
		return nil, &fs.PathError{Op: op, Path: name, Err: err}
	}
	return it, nil
}

// walk resolves rest part by part.
func (r *Reader) walk(rest string, follow bool) (*format.Item, error) {
	dir := "."
	for steps, links := 0, 0; steps < maxSteps && links <= maxSymlinks; steps++ {
		part, after, more := strings.Cut(rest, "/")
		here := path.Join(dir, part)
		it, err := r.node(here)
		switch {
		case err != nil:
			return nil, err
		case it.Type == TypeSymlink && (more || follow):
			if path.IsAbs(it.Target) {
				return nil, fs.ErrNotExist
			}
			rest = it.Target + rest[len(part):]
			links++
		case !more:
			return it, nil
		case it.Type != TypeDir:
			return nil, fs.ErrNotExist
		default:
			dir, rest = here, after
		}
	}
	return nil, errTooManyLinks
}

// node returns what stands at a clean path, without following symbolic links.
func (r *Reader) node(name string) (*format.Item, error) {
	n, err := r.tree.Lookup(treePath(name))
	if n.ID == 0 {
		return nil, cmp.Or(err, fs.ErrNotExist)
	}
	return itemOf(n), nil
}

// treePath turns the name that io/fs has for the root into that of package tree.
func treePath(name string) string {
	if name == "." {
		return ""
	}
	return name
}

// itemOf returns the entry of a node, and makes one up for a directory that has none.
func itemOf(n tree.Node) *format.Item {
	if n.Entry != nil {
		return n.Entry
	}
	return &format.Item{Path: cmp.Or(n.Path, "."), Type: TypeDir, Attributes: format.Attributes{Mode: 0o755}}
}

// A directory is open for reading its children from the index.
type directory struct {
	info     fs.FileInfo
	name     string
	children tree.Listing
}

func (r *Reader) openDirectory(it *format.Item, name string) *directory {
	return &directory{info: infoOf(it, name), name: name, children: r.tree.List(treePath(it.Path), 0)}
}

func (d *directory) Stat() (fs.FileInfo, error) { return d.info, nil }
func (d *directory) Close() error               { return nil }

func (d *directory) Read([]byte) (int, error) {
	return 0, &fs.PathError{Op: "read", Path: d.name, Err: errIsDirectory}
}

func (d *directory) ReadDir(count int) ([]fs.DirEntry, error) {
	var entries []fs.DirEntry
	for count <= 0 || len(entries) < count {
		name, n, err := d.children.Next()
		if err != nil {
			return entries, &fs.PathError{Op: "readdir", Path: d.name, Err: err}
		}
		if name == "" {
			break
		}
		if utf8.ValidString(name) {
			entries = append(entries, fs.FileInfoToDirEntry(infoOf(itemOf(n), name)))
		}
	}
	if count > 0 && len(entries) == 0 {
		return nil, io.EOF
	}
	return entries, nil
}
