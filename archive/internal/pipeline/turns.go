package pipeline

// Turns lets jobs do one step of their work in order, on their own workers. The zero value is ready.
//
// A queue starts jobs in order, so if turns are taken in the order of pushing, the one that a job waits for is always
// under way.
type Turns struct{ latest chan struct{} }

// Turn is a job's place in the order.
type Turn struct{ previous, own chan struct{} }

// Take returns the next turn. Only the goroutine that pushes jobs may call it.
func (t *Turns) Take() *Turn {
	turn := &Turn{previous: t.latest, own: make(chan struct{})}
	t.latest = turn.own
	return turn
}

// Do calls step once all earlier turns are done.
func (t *Turn) Do(step func()) {
	defer close(t.own)
	if t.previous != nil {
		<-t.previous
	}
	step()
}
