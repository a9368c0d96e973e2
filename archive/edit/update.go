package edit

import (
	"context"
	"errors"
	"hash/maphash"
	"io"
	"os"
	"time"

	"github.com/harc-format/harc/archive"
	"github.com/harc-format/harc/archive/disk"
	"github.com/harc-format/harc/archive/internal/osfs"
	"github.com/harc-format/harc/archive/source"
)

var errOwnArchive = errors.New("skipped: it is the archive being changed")

// UpdateOptions are the options of [Update]. The zero value adds and replaces, and removes nothing.
type UpdateOptions struct {
	// AddOptions choose the files, and say what is stored of them. Of the monitor, Problem gets each problem once,
	// and Entry each entry that [Plan.Write] adds.
	disk.AddOptions
	// Delete removes the entries below the paths whose files have vanished. A name that is excluded or ignored
	// keeps its entry, whether or not it is on the disk.
	Delete bool
	// Checksum reads every file, and also replaces those whose content has changed under the same size and time.
	// It is implied by Reproducible, which leaves no times to go by.
	Checksum bool
	// Archive, if not nil, is the file that holds the old archive. It is not stored in the new one, and it tells when the
	// old one was begun. The content of a file that may have changed since then is compared as with Checksum.
	Archive *os.File
}

// Update plans to bring the archive src up to date with the files at paths, which are taken as by [disk.Add]. It adds what is
// new, and replaces what differs in type, size, time, mode, owner, link target or extended attributes.
//
// A path that is missing, or a file or directory that cannot be read, is a [disk.Problem] and keeps its old entries.
// If a directory has become a regular file, the entries below it are removed, even without Delete.
func Update(ctx context.Context, src io.Reader, paths []string, opts UpdateOptions) (*Plan, error) {
	opts.Checksum = opts.Checksum || opts.Reproducible
	opts.Problem = onceEach(opts.Problem)
	u := &update{src: source.New(ctx, src), paths: paths, opts: opts, givenUp: map[string]bool{}}
	if opts.Archive != nil {
		u.oldBegun = osfs.Begun(opts.Archive)
	}
	p := &Plan{update: u}
	if err := p.compare(ctx); err != nil {
		return nil, err
	}
	return p, nil
}

// onceEach drops the problems that a second walk meets again.
func onceEach(report func(disk.Problem)) func(disk.Problem) {
	reported := map[uint64]bool{}
	return func(p disk.Problem) {
		key := maphash.String(fingerprintSeed, p.Error())
		if report != nil && !reported[key] {
			reported[key] = true
			report(p)
		}
	}
}

// update is the part of a plan that only an update has.
type update struct {
	src         *source.Source
	paths       []string
	opts        UpdateOptions
	oldBegun    time.Time
	givenUp     map[string]bool // the files that have failed in an earlier Write
	streamSpent bool            // an earlier Write may have read from the stream

	additions []addition // in path order
	lateLinks []lateLink
}

// An addition is an entry that comes from the disk.
type addition struct {
	path string
	// place is the number of the old entry that it should stand before. That keeps an archive in path order, in which
	// neighbours compress best, however often it is updated.
	place     uint32
	replaces  uint32 // the number of the old entry, if the action is Replaced
	action    Action
	kind      archive.Type
	isLate    bool // it is among the late links
	displaces bool // old entries below it are removed, because it is no directory
	outcome   outcome
}

// A lateLink is a new hard link to an old entry. It comes last, and so after its target, wherever that is.
type lateLink struct {
	header archive.Header
	root   uint32
}
