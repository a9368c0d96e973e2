package restore

import (
	"cmp"
	"fmt"
	"math"

	"github.com/harc-format/harc/archive/internal/index"
	"github.com/harc-format/harc/archive/internal/unpack"
	"github.com/harc-format/harc/format"
)

// An orphanList keeps the orphans, which are hard links whose target this extraction has not made, because it was not selected or
// another file has its name. The zero value is empty.
type orphanList struct {
	journal journal
	targets []uint64           // the hashes of the targets' paths, in the order of their first orphans
	links   map[uint64][]int64 // the offsets of each target's orphans in the journal
}

func (o *orphanList) add(target, path string) {
	if o.links == nil {
		o.links = map[uint64][]int64{}
	}
	hash := hashString(target)
	if o.links[hash] == nil {
		o.targets = append(o.targets, hash)
	}
	o.links[hash] = append(o.links[hash], o.journal.add(nil, target, path))
}

func (o *orphanList) read(offset int64) (target, path string, err error) {
	r, err := o.journal.at(offset)
	if err != nil {
		return "", "", err
	}
	return r.texts[0], r.texts[1], nil
}

// first returns the path of a target's first orphan.
func (o *orphanList) first(target string) (string, error) {
	_, path, err := o.read(o.links[hashString(target)][0])
	return path, err
}

// extractOrphans scans again, extracts each target under the name of its first orphan, and links the others to that.
func (x *extractor) extractOrphans() (err error) {
	options := unpack.Options{Jobs: x.opts.Scan.Jobs}
	if x.opts.Salvage {
		options.Want = func(it *format.Item) bool { return x.orphans.links[hashString(it.Path)] != nil }
	} else if options.Selection, err = x.selectTargets(); err != nil {
		return err
	}
	x.forOrphans = true
	findings, err := x.scan(options)
	if err != nil {
		return err
	}
	for _, loss := range findings.Lost {
		hash := hashString(loss.Path)
		for _, offset := range x.orphans.links[hash] {
			_, path, err := x.orphans.read(offset)
			if err != nil {
				return err
			}
			x.report.Damaged(path, fmt.Errorf("lost with its target: %w", loss.Err))
		}
		delete(x.orphans.links, hash)
	}
	for _, hash := range x.orphans.targets {
		if err := x.linkToFirst(x.orphans.links[hash]); err != nil {
			return err
		}
	}
	return nil
}

// linkToFirst links the later orphans of one target to the first.
func (x *extractor) linkToFirst(offsets []int64) error {
	var holder string
	for i, offset := range offsets {
		target, path, err := x.orphans.read(offset)
		if err := cmp.Or(err, x.ctx.Err()); err != nil {
			return err
		}
		if i == 0 {
			holder = path
			continue
		}
		// All other entries are in place by now, so any of them may have taken the name.
		e := &entry{path: path, destination: x.strip(path), schedule: schedule{mayClash: true}}
		if err := x.conclude(e, &format.Item{Type: format.TypeHardLink, Target: target}, x.link(e, target, holder)); err != nil {
			return err
		}
	}
	return nil
}

func (x *extractor) selectTargets() (*unpack.Selection, error) {
	idx, err := index.Open(x.archive)
	if err != nil {
		return nil, err
	}
	selection := unpack.NewSelection(idx)
	for _, hash := range x.orphans.targets {
		target, path, err := x.orphans.read(x.orphans.links[hash][0])
		if err != nil {
			return nil, err
		}
		// Where the link stands is no longer known, so any frame may hold its target.
		it, err := idx.Resolve(&format.Item{Path: path, Type: format.TypeHardLink, Target: target, Frame: math.MaxInt64})
		if err != nil {
			return nil, err
		}
		selection.Add(it)
	}
	return selection, nil
}
