// Package readahead opens, examines and reads the files of a walk on several goroutines, and hands them back in order.
//
// The number of goroutines does not depend on the cores, since on a slow file system they mostly wait. It is not built on
// package pipeline, whose jobs are large and have a goroutine each: a file may take only microseconds, and what it costs in
// memory and descriptors is not known until it is open.
package readahead

import (
	"context"
	"sync"

	"github.com/harc-format/harc/archive/internal/osfs"
	"github.com/harc-format/harc/archive/internal/walk"
)

const (
	// maxEntries is how far the walk may be ahead of the consumer.
	maxEntries = 256
	// maxOpenFiles bounds the files that are being loaded, or wait open for the consumer.
	maxOpenFiles = 12
	// maxDirectories bounds the directories that the walk and its entries hold.
	maxDirectories = 14
	// maxBuffered is the memory at which no more loads start. Those under way can each add a small file to it.
	maxBuffered = 1 << 20
	// wakeBatch is the number of entries for which it is worth waking the consumer while there is more to load.
	wakeBatch = 32
	// descriptorsNeeded covers the limits above, the walk's own, a second walk for a progress bar, and the rest of the program.
	descriptorsNeeded = 64
)

// Affordable reports whether the process may open enough files to work ahead.
func Affordable() bool { return osfs.DescriptorLimit() >= descriptorsNeeded }

// Walk is [walk.Walk], but calls consume with each entry once it is loaded, on the calling goroutine. The file that consume gets
// is valid only during the call.
func Walk(ctx context.Context, paths []string, walking walk.Options, opts Options, consume func(*File) error) error {
	q := newQueue(opts, consume)
	defer q.close()
	err := walk.Walk(ctx, paths, walking, q.push)
	for err == nil && q.head < q.tail {
		err = q.pop()
	}
	return err
}

// queue holds the entries between the walk and the consumer.
type queue struct {
	opts    *loader
	consume func(*File) error
	ring    []File // entry number n is at n % len(ring)

	mu sync.Mutex
	// The entries from head to claimed are loaded or being loaded, and those from there to tail wait for a worker.
	head, claimed, tail int
	loaded              [maxEntries]bool // in step with the ring
	openFiles, buffered int
	workers             int
	starting            bool      // a worker has been started and has not run yet
	progress            sync.Cond // tells the consumer to look again
}

func newQueue(opts Options, consume func(*File) error) *queue {
	q := &queue{opts: &loader{Options: opts}, consume: consume, ring: make([]File, 1)}
	if opts.Ahead {
		q.ring = make([]File, maxEntries)
	}
	q.progress.L = &q.mu
	return q
}

// push adds an entry. To make room it may pass earlier ones to the consumer, whose error it returns.
func (q *queue) push(e *walk.Entry) error {
	if !q.opts.Ahead {
		f := &q.ring[0]
		*f = File{Entry: *e, opts: q.opts}
		defer f.Content.close()
		f.load()
		return q.consume(f)
	}
	for q.tail-q.head == len(q.ring) || q.tail > q.head && e.IsFile() && e.HeldDirectories() >= maxDirectories {
		if err := q.pop(); err != nil {
			return err
		}
	}
	f := q.at(q.tail)
	*f = File{Entry: *e, opts: q.opts}
	if e.IsFile() {
		f.Place, f.Problem = e.Hold()
	}
	q.mu.Lock()
	defer q.mu.Unlock()
	q.tail++
	q.restart()
	return nil
}

// close waits for the workers, and drops the remaining entries.
func (q *queue) close() {
	q.mu.Lock()
	defer q.mu.Unlock()
	q.claimed = q.tail
	for q.workers > 0 {
		q.progress.Wait()
	}
	for ; q.head < q.tail; q.head++ {
		q.at(q.head).release()
	}
}

func (q *queue) at(number int) *File { return &q.ring[number%len(q.ring)] }

// pop waits for the oldest entry and passes it to the consumer.
func (q *queue) pop() error {
	f := q.at(q.head)
	q.mu.Lock()
	for !q.loaded[q.head%maxEntries] {
		q.startWorker()
		q.progress.Wait()
	}
	q.mu.Unlock()

	openFiles, buffered := f.cost()
	err := q.consume(f)
	f.release()

	q.mu.Lock()
	defer q.mu.Unlock()
	q.loaded[q.head%maxEntries] = false
	q.head++
	q.openFiles, q.buffered = q.openFiles-openFiles, q.buffered-buffered
	q.restart()
	return err
}

// The methods below need the lock.

func (q *queue) canClaim() bool {
	return q.claimed < q.tail && q.openFiles < maxOpenFiles && q.buffered < maxBuffered
}

// restart starts a worker unless memory is nearly used up, when it would load one file and end.
func (q *queue) restart() {
	if q.buffered <= maxBuffered/2 {
		q.startWorker()
	}
}

// startWorker makes sure that a further worker is on its way if there is work. That one starts the next as soon as it runs.
// So workers multiply while they block or cores are idle, and stay few while the cores are busy.
func (q *queue) startWorker() {
	if !q.starting && q.canClaim() {
		q.starting = true
		q.workers++
		go q.work()
	}
}

// work loads entries for as long as the limits allow. It takes the lock itself.
func (q *queue) work() {
	q.mu.Lock()
	defer q.mu.Unlock()
	q.starting = false
	for q.canClaim() {
		number, f := q.claimed, q.at(q.claimed)
		q.claimed++
		q.openFiles++
		q.startWorker()

		q.mu.Unlock()
		f.load()
		openFiles, buffered := f.cost()
		q.mu.Lock()

		q.loaded[number%maxEntries] = true
		q.openFiles, q.buffered = q.openFiles-1+openFiles, q.buffered+buffered
		if q.loaded[q.head%maxEntries] && q.claimed-q.head >= wakeBatch {
			q.progress.Signal()
		}
	}
	q.workers--
	q.progress.Signal()
}
