package main

import (
	"errors"
	"sync"

	"github.com/harc-format/harc/cmd/harc/internal/units"
	"github.com/harc-format/harc/format"
)

const (
	// shownPerCause is how many entries a terminal shows for one cause.
	shownPerCause = 10
	// maxCauses bounds the memory. A problem with a further cause is always shown.
	maxCauses = 1000
)

// repeatedProblems keeps thousands of entries that fail for one cause from filling a terminal. A file or a pipe gets them
// all, because a script may need each name. It is safe for concurrent use.
type repeatedProblems struct {
	limited bool

	mu     sync.Mutex
	counts map[string]int64
	causes []string // of those that are hidden, in the order of their first
}

// hides counts a problem, and reports whether enough like it have been shown.
func (r *repeatedProblems) hides(err error) bool {
	if !r.limited {
		return false
	}
	cause := rootCause(err)
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.counts == nil {
		r.counts = map[string]int64{}
	}
	if r.counts[cause] > 0 || len(r.counts) < maxCauses {
		r.counts[cause]++
	}
	if r.counts[cause] == shownPerCause+1 {
		r.causes = append(r.causes, cause)
	}
	return r.counts[cause] > shownPerCause
}

// rootCause returns the part of an error that does not depend on the entry.
func rootCause(err error) string {
	if errors.Is(err, format.ErrDamaged) {
		return format.ErrDamaged.Error()
	}
	for errors.Unwrap(err) != nil {
		err = errors.Unwrap(err)
	}
	return err.Error()
}

// countHiddenProblems says how many problems were not shown since it was last called.
func (s *session) countHiddenProblems() {
	r := &s.repeats
	r.mu.Lock()
	defer r.mu.Unlock()
	for _, cause := range r.causes {
		s.sayf("and %s: %s (-v names them all)", units.Count(r.counts[cause]-shownPerCause, "more entry", "more entries"), cause)
		r.counts[cause] = shownPerCause
	}
	r.causes = nil
}
