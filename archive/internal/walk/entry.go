package walk

import (
	"io/fs"

	"github.com/harc-format/harc/archive/internal/osfs"
)

// Entry is one finding of a walk: a file, the stream, or a problem.
type Entry struct {
	// Path is the name in the archive. For a problem it is whatever names the culprit best.
	Path string

	// Problem is not nil if the entry only reports something. Then only Path and the next two fields are set too.
	Problem  error
	IsNotice bool // nothing that was asked for is missing
	IsRemark bool // the problem keeps nothing from being walked

	// Unwanted marks a name that is excluded or ignored. Then only Path is set too.
	Unwanted bool

	// IsStream marks the place of the stream in the order. Then only Path is set too.
	IsStream bool

	// Type is the type that the file had a moment ago. The walk opens no file, and asks for the status only of what may be a
	// directory, so Info is nil for most files.
	Type fs.FileMode
	Info *osfs.Info
	Place
}

// IsFile reports whether the entry stands for a file of any type.
func (e *Entry) IsFile() bool { return e.Problem == nil && !e.IsStream && !e.Unwanted }

// Place says where a file is. It is valid during the visit, and for longer if it comes from [Place.Hold].
type Place struct {
	Name   string // in its directory
	follow bool
	dir    *directory
}

// File returns the file without opening it.
func (p Place) File() *osfs.File { return p.dir.File(p.Name, p.follow) }

// Open opens the file for reading.
func (p Place) Open() (*osfs.File, error) { return p.dir.Open(p.Name, p.follow) }

// Hold returns the same place in a form that any goroutine can use until [Place.Release]. The places held in one directory
// share one descriptor. Hold and Release themselves are for the goroutine that walks.
func (p Place) Hold() (Place, error) {
	d := p.dir
	if d.shared == nil || d.shared.holders == 0 {
		clone, err := d.Clone()
		if err != nil {
			return Place{}, err
		}
		d.shared = &directory{Dir: clone, shares: d.shares}
		*d.shares++
	}
	p.dir = d.shared
	p.dir.holders++
	return p, nil
}

// Release ends the use of a place that came from [Place.Hold].
func (p Place) Release() {
	p.dir.holders--
	if p.dir.holders == 0 {
		p.dir.Close()
		*p.dir.shares--
	}
}

// HeldDirectories returns how many descriptors all the held places of the walk take.
func (p Place) HeldDirectories() int { return *p.dir.shares }

// directory is an open directory: either the walker's own, or a clone of that for other goroutines.
type directory struct {
	*osfs.Dir
	shares  *int       // counts the open clones of the whole walk
	shared  *directory // the latest clone, which is closed if it has no holders
	holders int        // of a clone
}
