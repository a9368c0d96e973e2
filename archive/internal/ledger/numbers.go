package ledger

import "iter"

// Number returns how many entries were added before the one with this path. The ledger must not track parents, and must
// not have refused or removed an entry.
func (l *Ledger) Number(path string) (number uint32, found bool) {
	if !l.Has(path) {
		return 0, false
	}
	return uint32(l.nodes.recent - 1), true
}

// Ancestors yields the path and the [Ledger.Number] of each entry above a path, from the top down. It hashes each byte of
// the path at most once, however deep that is.
func (l *Ledger) Ancestors(path string) iter.Seq2[string, uint32] {
	return func(yield func(string, uint32) bool) {
		l.sought.keyOf(path)
		for _, parent := range l.sought.ancestors {
			if l.nodes.find(parent.key).isEntry() && !yield(path[:parent.end], uint32(l.nodes.recent-1)) {
				return
			}
		}
	}
}
