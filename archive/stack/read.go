package stack

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/harc-format/harc/archive"
	"github.com/harc-format/harc/archive/disk"
	"github.com/harc-format/harc/archive/envelope"
	"github.com/harc-format/harc/archive/internal/folder"
	"github.com/harc-format/harc/archive/internal/volume"
)

// Key returns the key of the outermost layer, or nil if the archive is not encrypted.
func (a *Archive) Key() *envelope.Key {
	if len(a.layers) == 0 {
		return nil
	}
	return a.layers[0].key
}

// CarrierParity returns the percentage of parity of the outermost carrier, or 0 if there is none.
func (a *Archive) CarrierParity() int {
	for _, l := range a.layers {
		if l.parity > 0 {
			return l.parity
		}
	}
	return 0
}

// Reader returns a reader of the entries in any order, which is also an [io/fs.FS]. It copies a stream first.
func (a *Archive) Reader(options archive.ReaderOptions) (*archive.Reader, error) {
	if err := a.MakeSeekable(); err != nil {
		return nil, a.Explain(err)
	}
	r, err := archive.NewReader(a.src, a.src.Size(), options)
	return r, a.Explain(err)
}

// Files returns the paths of the files on this machine that hold the archive, and for a night all of its history.
func (a *Archive) Files() []string {
	name := a.stored.name
	if file, isFile := a.stored.options.Stream.(*os.File); isFile {
		name = file.Name()
	}
	if _, err := os.Stat(name); err != nil {
		return nil
	}
	files := []string{name}
	stem, isSet := strings.CutSuffix(filepath.Base(name), volume.FirstSuffix)
	_, isNight := folder.NightTime(filepath.Base(name))
	if !isSet && !isNight {
		return files
	}
	siblings, _ := os.ReadDir(filepath.Dir(name)) // Without a listing, only the first is known.
	for _, sibling := range siblings {
		_, isOtherNight := folder.NightTime(strings.TrimSuffix(sibling.Name(), folder.ExpiredSuffix))
		if isSet && strings.HasPrefix(sibling.Name(), stem+".") || isNight && isOtherNight {
			files = append(files, filepath.Join(filepath.Dir(name), sibling.Name()))
		}
	}
	return files
}

// Extract is [disk.Extract], except that an entry which was not restored in full gives a [*ProblemsError], and that a
// mirror keeps the archive's own files.
func (a *Archive) Extract(dir string, options disk.ExtractOptions) error {
	options.Salvage = options.Salvage || a.stored.options.Keys.Salvage
	if options.Mirror != nil {
		options.Mirror = new(*options.Mirror)
		options.Mirror.Keep = slices.Concat(options.Mirror.Keep, a.Files())
	}
	outcome := CollectProblems(&options.Monitor)
	err := disk.Extract(a.ctx, a.src, dir, options)
	// Damage that a salvage has passed over in a layer counts even if the archive has not noticed it, and explains an
	// archive of which nothing is left.
	for _, l := range a.layers {
		if damage := l.reader.Damage(); damage != nil && (err == nil || errors.Is(err, archive.ErrNotArchive)) {
			err = damage
		}
	}
	return outcome(a.Explain(err))
}

// Compare is [disk.Compare], except that an entry which differs gives a [*ProblemsError].
func (a *Archive) Compare(dir string, options disk.CompareOptions) error {
	outcome := CollectProblems(&options.Monitor)
	return outcome(a.Explain(disk.Compare(a.ctx, a.src, dir, options)))
}

// ProblemsError says that a call went on to its end, but that some entries were left out, are incomplete or differ.
// It matches the causes of the problems that it lists. Notices are not among them.
type ProblemsError struct {
	// Problems holds the first 1,000. A [disk.Monitor] is told of all.
	Problems []disk.Problem
	// Count is the number of all.
	Count int64
}

const keptProblems, shownProblems = 1000, 10

func (e *ProblemsError) Error() string {
	var lines []string
	for _, p := range e.Problems[:min(len(e.Problems), shownProblems)] {
		lines = append(lines, p.Error())
	}
	if more := e.Count - int64(len(lines)); more > 0 {
		lines = append(lines, fmt.Sprintf("and %d more", more))
	}
	return strings.Join(lines, "\n")
}

// Unwrap returns the problems.
func (e *ProblemsError) Unwrap() (errs []error) {
	for _, p := range e.Problems {
		errs = append(errs, p)
	}
	return errs
}

// CollectProblems has a monitor list its problems from now on, which gives the functions of package disk the errors that
// this package has. For the error of such a call, outcome returns that if it is not nil, and else any [*ProblemsError].
func CollectProblems(m *disk.Monitor) (outcome func(error) error) {
	list, report := new(ProblemsError), m.Problem
	m.Problem = func(p disk.Problem) {
		if p.Severity != disk.Notice {
			list.add(p)
		}
		if report != nil {
			report(p)
		}
	}
	return list.after
}

func (e *ProblemsError) add(p disk.Problem) {
	e.Count++
	if len(e.Problems) < keptProblems {
		e.Problems = append(e.Problems, p)
	}
}

// after returns the outcome of a call that has ended with err. A failure takes precedence over the problems.
func (e *ProblemsError) after(err error) error {
	if err == nil && e.Count > 0 {
		return e
	}
	return err
}
