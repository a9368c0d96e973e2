package disk

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"iter"
	"os"
	"slices"
	"strings"

	"github.com/harc-format/harc/archive"
	"github.com/harc-format/harc/archive/disk/internal/readahead"
	"github.com/harc-format/harc/archive/internal/osfs"
	"github.com/harc-format/harc/archive/internal/walk"
	"github.com/harc-format/harc/format"
)

// Scan calls visit for each entry that [Add] would store, in path order, without opening any regular file. Problems go to
// the monitor. An error from visit does not end the scan: the entry is reported as unreadable. To end the scan, cancel ctx.
func Scan(ctx context.Context, paths []string, opts AddOptions, visit func(*Found) error) error {
	opts.Monitor = Monitor{Problem: opts.Problem}
	if opts.Stream != nil {
		opts.Stream = strings.NewReader("") // it is left for whoever stores it
	}
	for f, err := range Files(ctx, paths, FilesOptions{AddOptions: opts, Unopened: true}) {
		if err != nil {
			return err
		}
		if err := visit(f); err != nil && f.file != nil && ctx.Err() == nil {
			f.LeaveOut(err)
		}
	}
	return nil
}

// FilesOptions are the options of [Files].
type FilesOptions struct {
	AddOptions
	// Only, if not nil, has the names of all entries to yield, as for [AddOnly].
	Only []string
	// Unopened opens no regular file before [Found.Open] or [Found.WriteTo]. Otherwise files are read ahead of their turn.
	Unopened bool
	// OneAtATime reads no file or directory ahead of its turn.
	OneAtATime bool
}

// Files is [Add] for a caller that does the storing itself. It yields each entry in path order, and what is passed over.
// An entry counts as done, for the monitor and for hard links, unless the caller calls [Found.LeaveOut]. An error comes last.
func Files(ctx context.Context, paths []string, opts FilesOptions) iter.Seq2[*Found, error] {
	return func(yield func(*Found, error) bool) {
		s := newScanner(&opts)
		s.walking.ShowUnwanted = opts.Only == nil
		top := &Found{Header: archive.Header{Type: archive.TypeDir}, scanner: s}
		if opts.Only != nil || !slices.ContainsFunc(paths, standsForTop) || yield(top, nil) {
			s.files(ctx, paths)(yield)
		}
	}
}

func standsForTop(path string) bool {
	name, _ := walk.StoredName(path)
	return path != "" && name == ""
}

// errStopped ends a walk whose consumer wants no more.
var errStopped = errors.New("stopped")

// A scanner turns the entries of one walk into values of [Found].
type scanner struct {
	*describer
	walking walk.Options
	loading readahead.Options
	found   Found

	compared   *os.File // the latest argument of [Found.SameFile], which is mostly the same for all entries
	comparedID osfs.ID
}

func newScanner(opts *FilesOptions) *scanner {
	ahead := !opts.OneAtATime && readahead.Affordable()
	s := &scanner{describer: newDescriber(&opts.AddOptions), walking: opts.walking(ahead)}
	s.walking.Only = slices.Clone(opts.Only)
	slices.SortFunc(s.walking.Only, format.ComparePaths)
	s.loading = readahead.Options{
		Ahead: ahead, Xattrs: !opts.NoXattrs && !opts.Reproducible, Holes: !opts.Reproducible, StatusOnly: s.needsOnlyStatus,
		Unopened: opts.Unopened,
	}
	return s
}

func (s *scanner) files(ctx context.Context, paths []string) iter.Seq2[*Found, error] {
	return func(yield func(*Found, error) bool) {
		if s.opts.Prefix != "" {
			yield(nil, fmt.Errorf("%w: a prefix applies only to a new archive", fs.ErrInvalid))
			return
		}
		err := readahead.Walk(ctx, paths, s.walking, s.loading, func(f *readahead.File) error {
			if !s.offer(f, yield) {
				return errStopped
			}
			return ctx.Err()
		})
		if err != nil && !errors.Is(err, errStopped) {
			yield(nil, err)
		}
	}
}

// offer yields the next entry of the walk, and reports whether more are wanted.
func (s *scanner) offer(f *readahead.File, yield func(*Found, error) bool) bool {
	if !s.loading.Unopened && s.isStored(f.Status) {
		f.Refresh() // If it has changed since it was read ahead, a link would stand for the old content.
	}
	if s.describe(f) {
		s.found = Found{Header: s.header, scanner: s, file: f}
		if f.IsStream {
			s.found.Size = -1
		} else {
			s.found.takeStatus()
		}
		if !yield(&s.found, nil) {
			return false
		}
		if !s.found.leftOut {
			s.noteName(f)
			s.report.Done(&s.found.Header)
			return true
		}
	}
	if f.IsRemark || f.Path == "" { // an empty operand names nothing, and not the top
		return true
	}
	name, _ := walk.StoredName(f.Path)
	s.found = Found{Header: archive.Header{Path: name}, PassedOver: true, scanner: s}
	return yield(&s.found, nil)
}
