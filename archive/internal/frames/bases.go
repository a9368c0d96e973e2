package frames

import (
	"errors"
	"fmt"
	"io/fs"

	"github.com/harc-format/harc/format"
)

// baseRule is the rule that a night breaks if a base is missing, wrong or damaged.
const baseRule = "E5"

var (
	errNoBases   = errors.New("a night that has bases can be read only by its name, in its folder")
	errWrongBase = fmt.Errorf("%w: it is another archive than the one that was copied from", format.ErrDamaged)
)

// load decodes the window at a place, which may be in a base.
func (w *Windows) load(p Place) (*Window, error) {
	if p.Base == "" {
		return w.decode(p)
	}
	if p.Bases == nil {
		return nil, errNoBases
	}
	base, release, err := p.Bases.Open(p.Source)
	if err != nil {
		return nil, err
	}
	defer release()
	p.From = base
	return w.decode(p)
}

// announce tells the bases which of their records some copies are about to need, so that a network fetches them side by side.
// The copies are sorted by their sources.
func (w *Windows) announce(transfers []transfer, places []Place) {
	for i, t := range transfers {
		p := places[t.source]
		if p.Base == "" || p.Bases == nil || i > 0 && transfers[i-1].source == t.source || w.cache.Has(windowKey{p.Base, p.Frame}) {
			continue
		}
		if base, release, err := p.Bases.Open(p.Source); err == nil { // the read that follows meets a failure again
			base.Prefetch(p.Frame, int64(p.Weight-p.WindowSize))
			release()
		}
	}
}

// baseError restates a failure to read from a base, for the frame at offset. What is wrong with the base's bytes, and its
// absence, is damage to the night. A failing disk, server or key is not.
func baseError(offset int64, base string, cause error) error {
	switch {
	case errors.Is(cause, fs.ErrNotExist):
		return format.Errorf(baseRule, offset, "its base %s is missing", base)
	case errors.Is(cause, errWrongBase):
		return format.Errorf(baseRule, offset, "its base %s is another archive than the one that it copied from", base)
	case errors.Is(cause, format.ErrDamaged), errors.Is(cause, format.ErrNotArchive), errors.Is(cause, format.ErrUnsupported):
		return format.Errorf(baseRule, offset, "its base %s is damaged, or is another archive than the one that it copied from", base)
	}
	return fmt.Errorf("its base %s: %w", base, cause)
}

// BaseFault returns the damage in err if that lies in a base, and otherwise nil.
func BaseFault(err error) *format.Error {
	if fault, ok := errors.AsType[*format.Error](err); ok && fault.Rule == baseRule {
		return fault
	}
	return nil
}
