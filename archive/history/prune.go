package history

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"slices"
	"time"

	"github.com/harc-format/harc/archive/disk"
	"github.com/harc-format/harc/archive/internal/folder"
	"github.com/harc-format/harc/archive/internal/osfs"
	"github.com/harc-format/harc/archive/place"
)

// ErrNoRule means that [Prune] was given no night to keep.
var ErrNoRule = errors.New("no rule says which nights to keep")

// Rules say which nights are kept: the last so many, and the newest of each of the last so many days, weeks and months that
// have any. Those are in UTC, and a week starts on Monday. A night that one rule keeps counts for the others too.
type Rules struct{ Last, Daily, Weekly, Monthly int }

// PruneOptions are the options of [Prune].
type PruneOptions struct {
	Options
	Keep Rules
	// DryRun only decides.
	DryRun bool
}

// Fate is what [Prune] does with a night.
type Fate uint8

// The fates.
const (
	Kept    Fate = iota
	Expired      // its file stays, because a kept night copies from it, or may do so
	Removed
)

// String returns "kept", "expired" or "removed".
func (f Fate) String() string { return [...]string{"kept", "expired", "removed"}[f] }

// Decision is a night, as it was before [Prune], with its fate.
type Decision struct {
	Night
	Fate Fate
}

// Prune keeps the nights that the rules name and always the newest, and deletes the files that none of those needs. It returns
// the decisions, oldest first. A night that is known not to be whole uses up no rule.
//
// If it cannot tell what a kept night needs, it deletes nothing older than that, and returns the decisions with the reason.
// It is safe beside a running [Backup], and at any point at which it may be stopped.
func Prune(ctx context.Context, folder string, options PruneOptions) ([]Decision, error) {
	if keep := options.Keep; min(keep.Last, keep.Daily, keep.Weekly, keep.Monthly) < 0 || keep == (Rules{}) {
		return nil, ErrNoRule
	}
	h, err := openExisting(ctx, folder, options.Options)
	if err != nil {
		return nil, err
	}
	decisions, doubt := h.decide(options.Keep)
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	if options.DryRun {
		return decisions, doubt
	}
	if err := h.carryOut(decisions); err != nil {
		return nil, err
	}
	h.saveLearnt()
	return decisions, doubt
}

// choose returns the nights that the rules keep. They are oldest first.
func (r Rules) choose(nights []*night) (kept []*night) {
	for _, rule := range []struct {
		count  int
		period func(time.Time) string
	}{
		{r.Last, time.Time.String},
		{r.Daily, func(t time.Time) string { return t.Format(time.DateOnly) }},
		{r.Weekly, func(t time.Time) string { return fmt.Sprint(t.ISOWeek()) }},
		{r.Monthly, func(t time.Time) string { return t.Format("2006-01") }},
	} {
		latest := ""
		for _, n := range slices.Backward(nights) {
			if period := rule.period(n.Time); rule.count > 0 && period != latest {
				kept, latest, rule.count = append(kept, n), period, rule.count-1
			}
		}
	}
	return kept
}

// decide gives each night its fate. The error is about the newest kept night whose needs are not known.
func (h *history) decide(rules Rules) (decisions []Decision, doubt error) {
	var current, whole []*night
	for _, n := range h.nights {
		if n.Expired && n != h.newest() {
			continue
		}
		h.learn(n)
		current = append(current, n)
		if len(h.describe(n).Missing) == 0 && (n.err == nil || lacksKey(n.err)) {
			whole = append(whole, n)
		}
	}
	kept := slices.Concat(rules.choose(current), rules.choose(whole), []*night{h.newest()})

	needed := map[string]bool{}
	decisions = make([]Decision, len(h.nights))
	for _, n := range kept {
		for _, base := range h.describe(n).Bases {
			needed[base] = true
		}
	}
	for i, n := range slices.Backward(h.nights) {
		decisions[i].Night = h.describe(n)
		switch {
		case slices.Contains(kept, n):
			if n.record == nil && doubt == nil && i > 0 {
				doubt = fmt.Errorf("nothing older than %s is deleted, because its bases are not known: %w", n.Name, n.err)
			}
		case needed[n.Name] || doubt != nil:
			decisions[i].Fate = Expired
		default:
			decisions[i].Fate = Removed
		}
	}
	return decisions, doubt
}

// carryOut first marks the nights that expire, and then deletes from the newest to the oldest. So whenever it is stopped, a
// night that lacks a base has its mark.
func (h *history) carryOut(decisions []Decision) error {
	for i, n := range h.nights {
		if decisions[i].Fate == Expired && !n.Expired {
			if err := h.mark(n); err != nil {
				return err
			}
		}
	}
	for i, n := range slices.Backward(h.nights) {
		if decisions[i].Fate != Removed {
			continue
		}
		if err := h.dir.Remove(h.ctx, n.Name); err != nil {
			return err
		}
		if n.Expired {
			h.strayMarks = append(h.strayMarks, n.Name+folder.ExpiredSuffix)
		}
	}
	for _, mark := range h.strayMarks {
		if err := h.dir.Remove(h.ctx, mark); err != nil {
			return err
		}
	}
	return nil
}

func (h *history) mark(n *night) error {
	mark, err := h.dir.Scheme.Create(h.ctx, h.dir.Name(n.Name+folder.ExpiredSuffix), place.CreateOptions{})
	if err == nil {
		defer mark.Abort()
		err = mark.Commit()
	}
	if errors.Is(err, disk.ErrExists) || errors.Is(err, fs.ErrExist) { // another prune has made it
		return nil
	}
	return err
}

// saveLearnt adds to the catalog the encrypted nights that had to be read, so that the next prune needs no key for them. It
// does nothing while a backup runs.
func (h *history) saveLearnt() {
	dir, err := h.stateDir()
	isNew := func(n *night) bool {
		return n.record != nil && n.record.Encrypted && n.record != h.catalog.find(n.Name)
	}
	if err != nil || !slices.ContainsFunc(h.nights, isNew) || os.MkdirAll(dir, 0o700) != nil {
		return
	}
	lock, err := osfs.Lock(dir, 0)
	if err != nil {
		return
	}
	defer lock.Close() //nolint:errcheck // it is nil, or nothing was written to it
	latest := readCatalog(dir)
	for _, n := range h.nights {
		if isNew(n) {
			latest.records = append(slices.DeleteFunc(latest.records, func(r *record) bool { return r.File == n.Name }), n.record)
		}
	}
	_ = writeCatalog(dir, latest.records) // the key can be given again
}
