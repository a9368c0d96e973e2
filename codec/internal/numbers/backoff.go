package numbers

// Backoff spaces out the tries of something costly while it does not pay: after 1, 2, 4 and 8 chances, and then at every eighth.
// The zero value is due at once.
type Backoff struct{ chances int }

// Due counts a chance, and reports whether to take it.
func (b *Backoff) Due() bool {
	b.chances++
	return b.chances&(b.chances-1) == 0 || b.chances%8 == 0
}

// Paid makes the next chance due.
func (b *Backoff) Paid() { b.chances = 0 }
