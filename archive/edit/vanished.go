package edit

import "github.com/harc-format/harc/format"

// vanishing decides on the old entries that the walk has not found, by what it has found above them.
type vanishing struct {
	*update
	known bool
	dir   string // that of the latest entry, if known

	// Each of these is set if it holds for dir, or for a directory above it.
	walked    bool // it has been found on the disk
	passed    bool // it has not been examined in full
	isNotADir bool // it has become something else
}

func (v *vanishing) decide(it *format.Item, e *oldEntry) (remove bool) {
	if e.is(seen) {
		return false
	}
	if dir := parentOf(it.Path); !v.known || dir != v.dir {
		v.lookAbove(dir)
	}
	return v.isNotADir || v.opts.Delete && v.walked && !v.passed && !v.passedOver[e.key]
}

func (v *vanishing) lookAbove(dir string) {
	*v = vanishing{update: v.update, known: true, dir: dir, walked: v.hasTop, passed: v.passedOver[keyOf("")]}
	for path, k := range keysDownTo(dir) {
		old, _ := v.old.find(k)
		added, _ := v.findAddition(path)
		v.walked = v.walked || added != nil || old != nil && old.is(seen)
		v.passed = v.passed || v.passedOver[k]
		if added != nil && !added.isDir {
			v.isNotADir, added.displaces = true, true
		}
	}
}
