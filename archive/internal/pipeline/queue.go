// Package pipeline does jobs in parallel and hands them back in order.
//
// A goroutine exists only while it works on a job. So all I/O can stay with the
// caller, and a queue that is abandoned leaks nothing.
package pipeline

import (
	"slices"
	"sync"
)

// Queue holds the jobs under way. One goroutine at a time may call its methods.
type Queue[J any] struct {
	work    func(worker int, job J)
	depth   int
	pending []*ticket[J] // pushed and not yet popped

	mu      sync.Mutex
	waiting []*ticket[J] // not yet started
	idle    []int        // numbers of workers
}

type ticket[J any] struct {
	job  J
	done chan struct{}
}

// New returns a queue that calls work for each job. Calls that overlap get
// different worker numbers, from 0 to workers-1. With one worker, the work is done
// in Push.
func New[J any](workers int, work func(worker int, job J)) *Queue[J] {
	q := &Queue[J]{work: work, depth: depthFor(workers)}
	for worker := workers - 1; worker >= 0; worker-- {
		q.idle = append(q.idle, worker)
	}
	return q
}

// depthFor returns the number of jobs at which a queue is full. The spare ones keep the
// workers busy while the oldest is slow.
func depthFor(workers int) int {
	if workers <= 1 {
		return 1
	}
	return workers + max(2, workers/4)
}

// Empty reports whether there is nothing to pop.
func (q *Queue[J]) Empty() bool { return len(q.pending) == 0 }

// Full reports whether the caller should pop before it prepares another job.
func (q *Queue[J]) Full() bool { return len(q.pending) >= q.depth }

// Len returns the number of jobs that are pushed and not popped.
func (q *Queue[J]) Len() int { return len(q.pending) }

// Wait waits until the queue is Ready, or else until wake signals, and reports which.
// The queue must not be empty.
func (q *Queue[J]) Wait(wake <-chan struct{}) (ready bool) {
	select {
	case <-q.pending[0].done:
		return true
	case <-wake:
		return false
	}
}

// Ready reports whether Pop would return at once.
func (q *Queue[J]) Ready() bool {
	if q.Empty() {
		return false
	}
	select {
	case <-q.pending[0].done:
		return true
	default:
		return false
	}
}

// Push adds a job.
func (q *Queue[J]) Push(job J) {
	t := &ticket[J]{job: job, done: make(chan struct{})}
	q.pending = append(q.pending, t)
	if q.depth == 1 {
		q.work(0, job)
		close(t.done)
		return
	}
	q.mu.Lock()
	defer q.mu.Unlock()
	q.waiting = append(q.waiting, t)
	q.dispatch()
}

// dispatch starts the oldest waiting job if a worker is idle. It needs the lock.
func (q *Queue[J]) dispatch() {
	if len(q.waiting) == 0 || len(q.idle) == 0 {
		return
	}
	t, worker := q.waiting[0], q.idle[len(q.idle)-1]
	q.waiting, q.idle = slices.Delete(q.waiting, 0, 1), q.idle[:len(q.idle)-1]
	go func() {
		q.work(worker, t.job)
		q.mu.Lock()
		q.idle = append(q.idle, worker)
		q.dispatch()
		q.mu.Unlock()
		// This comes last because Go runs the goroutine that was woken last next on this core. That is then the caller,
		// which finds the result still in the CPU's cache.
		close(t.done)
	}()
}

// Pop waits for the oldest job and returns it. The queue must not be empty.
func (q *Queue[J]) Pop() J {
	t := q.pending[0]
	q.pending = slices.Delete(q.pending, 0, 1)
	<-t.done
	return t.job
}

// Stop drops the jobs that have not started and waits for the others.
func (q *Queue[J]) Stop() {
	q.mu.Lock()
	for _, t := range q.waiting {
		close(t.done)
	}
	q.waiting = nil
	q.mu.Unlock()
	for !q.Empty() {
		q.Pop()
	}
}

// Pool keeps finished jobs, so that their buffers are used again. The zero value
// is empty. It is not safe for concurrent use.
type Pool[T any] struct{ free []*T }

// Get returns the value put last, which is the likeliest to be in the CPU's cache, or else a new one.
func (p *Pool[T]) Get() *T {
	if len(p.free) == 0 {
		return new(T)
	}
	value := p.free[len(p.free)-1]
	p.free = p.free[:len(p.free)-1]
	return value
}

// Put keeps a value for Get.
func (p *Pool[T]) Put(value *T) { p.free = append(p.free, value) }
