// Package place defines what package stack needs from a place that keeps files, such as a web server or an object store.
//
// Packages remote and s3 each provide a [Scheme]. A program imports this package only to list those, or to add its own.
package place

import (
	"context"
	"io"

	"github.com/harc-format/harc/archive/source"
)

// Scheme is a kind of place, whose files have names such as "s3://bucket/key". It must be safe for concurrent use.
// What it cannot do gives an error that matches [errors.ErrUnsupported].
type Scheme interface {
	// Handles reports whether a name belongs to this scheme.
	Handles(name string) bool
	// Split returns the folder that holds a file, and the file's name in it. Join is the reverse.
	Split(name string) (folder, file string)
	Join(folder, file string) string

	// Open opens a file for reading. If there is none, the error matches [io/fs.ErrNotExist].
	Open(ctx context.Context, name string) (File, error)
	// Create starts a file. Without Force, a name that is taken now or at the commit gives disk.ErrExists.
	Create(ctx context.Context, name string, options CreateOptions) (Destination, error)
	// List returns the files directly in a folder whose names start with prefix, in the order of their names.
	List(ctx context.Context, folder, prefix string) ([]Info, error)
	// Remove removes a file. One that does not exist is no error.
	Remove(ctx context.Context, name string) error
}

// File is a file that is open for reading. One that caches what it reads can have the method LimitCache(size int64),
// which is called before the first read if many files are to be open at once.
type File interface {
	Source() *source.Source
	// Check returns an error if it finds that the file has changed since it was opened.
	Check() error
	Close() error
}

// CreateOptions are the options of [Scheme.Create].
type CreateOptions struct {
	// Force allows a file to be replaced.
	Force bool
	// NoSync skips waiting for the data to reach a disk.
	NoSync bool
	// MaxSize returns an estimate of the most that will be written, or 0 if there is none. It may be slow, or nil.
	MaxSize func() int64
}

// Destination is a file that is being written. Nothing happens to its name before Commit.
type Destination interface {
	io.Writer
	// Seal stores all that was written, and frees the memory and the descriptors that writing needs. It is optional, and
	// only Commit or Abort may follow.
	Seal() error
	// Commit gives the whole file its name, in one atomic step.
	Commit() error
	// Abort removes what was written. After Commit it does nothing.
	Abort()
}

// Info describes a file in a folder.
type Info struct {
	Name string // without the folder
	Size int64
	// Version changes when the file is replaced. It is an object's ETag, or a local file's modification time.
	Version string
}
