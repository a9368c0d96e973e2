package disk

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/harc-format/harc/archive"
	"github.com/harc-format/harc/archive/disk/internal/osfs"
	"github.com/harc-format/harc/archive/internal/index"
	"github.com/harc-format/harc/archive/internal/unpack"
	"github.com/harc-format/harc/format"
)

var errTargetNotMade = errors.New("was not extracted")

// commitLink makes a hard link, or else keeps it as an orphan: a link whose target this extraction has not made, because
// it was not selected or another file has its name.
func (x *extractor) commitLink(h *archive.Header) outcome {
	err := x.link(h, x.strip(h.Target))
	if !errors.Is(err, errTargetNotMade) {
		return outcome{placed: err == nil, err: err}
	}
	if !x.archive.Seekable() {
		return outcome{err: fmt.Errorf("%w, and a pipe cannot be read again for its content", err)}
	}
	target := strings.Clone(h.Target)
	x.orphans[target] = append(x.orphans[target], strings.Clone(h.Path))
	return outcome{}
}

// link makes a hard link, if the file at source is the one that was made for its target.
func (x *extractor) link(h *archive.Header, source string) error {
	at, err := x.main.find(x.strip(h.Path))
	if err == nil {
		err = x.placer.checkFree(at)
	}
	if err != nil {
		return err
	}
	target, made := x.findMade(source, h.Target)
	if !made {
		return fmt.Errorf("it is a hard link to %s, which %w", h.Target, errTargetNotMade)
	}
	staged, err := at.dir.StageLink(target)
	if err != nil {
		return fmt.Errorf("cannot create the hard link: %w", err)
	}
	defer staged.Discard()
	return x.placer.publish(staged, at)
}

func (x *extractor) findMade(destination, path string) (*osfs.File, bool) {
	if destination == "" || osfs.CheckPath(destination) != nil {
		return nil, false
	}
	at, err := x.lookup.find(destination)
	if err != nil {
		return nil, false
	}
	info, err := at.file().Stat()
	return at.file(), err == nil && x.placer.wasMadeFor(info.ID, path)
}

// extractOrphans scans again, extracts each target under the name of its first orphan, and links the others to that.
func (x *extractor) extractOrphans() error {
	targets := slices.SortedFunc(maps.Keys(x.orphans), format.ComparePaths)
	options := unpack.Options{Jobs: x.scanning.Jobs}
	var err error
	if x.opts.Salvage {
		options.Want = func(it *format.Item) bool { return x.orphans[it.Path] != nil }
	} else if options.Selection, err = x.selectTargets(targets); err != nil {
		return err
	}
	x.adopting = true
	findings, err := x.scan(options)
	if err != nil {
		return err
	}
	for _, loss := range findings.Lost {
		for _, path := range x.orphans[loss.Path] {
			x.report.problem(Damaged, path, fmt.Errorf("lost with its target: %w", loss.Err))
		}
		delete(x.orphans, loss.Path)
	}
	for _, target := range targets {
		for i := 1; i < len(x.orphans[target]); i++ {
			h := &archive.Header{Path: x.orphans[target][i], Type: archive.TypeHardLink, Target: target}
			err := x.link(h, x.destination(target))
			if err := cmp.Or(x.conclude(h, outcome{placed: err == nil, err: err}), x.ctx.Err()); err != nil {
				return err
			}
		}
	}
	return nil
}

func (x *extractor) selectTargets(targets []string) (*unpack.Selection, error) {
	idx, err := index.Open(x.archive)
	if err != nil {
		return nil, err
	}
	selection := new(unpack.Selection)
	for _, target := range targets {
		// Where the link stands is no longer known, so any frame may hold its target.
		link := format.Item{Path: x.orphans[target][0], Type: format.TypeHardLink, Target: target, Frame: math.MaxInt64}
		it, err := idx.Resolve(&link)
		if err != nil {
			return nil, err
		}
		selection.Add(it)
	}
	return selection, nil
}
