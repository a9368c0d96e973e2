// Package dirpool spreads work on the files below one directory over goroutines, within the limit on open files.
//
// Each goroutine has a [Cursor] of its own. The workers of a scan always take part. While the file system is slow to answer,
// as a network share is, spare goroutines join in, so that more calls are under way than there are cores.
package dirpool

import (
	"io/fs"
	"sync"
	"sync/atomic"
	"time"

	"github.com/harc-format/harc/archive/internal/osfs"
	"github.com/harc-format/harc/archive/internal/pipeline"
)

// The budget of descriptors. With two workers, everything fits within 64.
const (
	usualGoroutines = 12
	// A goroutine has its cursor and one file.
	perGoroutine = osfs.BranchDescriptors + 1
	// A worker accounts for up to four queued batches, each of which may start a file that spans frames.
	perWorker = 4
	// The calling goroutine has two cursors, two files and one more that spans frames.
	// The rest is for the root, temporary files, the archive and the program around them.
	reserved = 2*osfs.BranchDescriptors + 3 + 13
)

// A step is slow if it takes longer than this, plus the time for its bytes. A local file takes a tenth of it.
const (
	slowStep    = 250 * time.Microsecond
	slowPerByte = 5 * time.Nanosecond
)

// A pool keeps a score of how slow the file system is. A slow step adds several points, and a quick one takes one away.
const (
	slowPoints  = 4
	slowEnough  = 4 * slowPoints // from here on, spare goroutines are used
	maxSlowness = 16 * slowPoints
)

// maxRun is the most consecutive steps that a goroutine takes at once. Neighbours mostly share their directory.
const maxRun = 16

// Workers lowers a number of jobs to what the limit on open files allows, with room for a spare goroutine each.
func Workers(jobs int) int {
	return max(1, min(pipeline.Workers(jobs), (osfs.DescriptorLimit()-reserved)/(perWorker+2*perGoroutine)))
}

// Pool has the cursors for one directory.
type Pool struct {
	// Root is the directory itself. It is safe for concurrent use.
	Root *osfs.Dir
	// Main and Lookup are for the goroutine that opened the pool.
	Main, Lookup *Cursor

	workers  int
	all      []*Cursor // those of the workers come first
	spare    chan *Cursor
	slowness atomic.Int32
}

// Open opens a directory for a number of workers from [Workers]. Below it, symbolic links are followed only if asked.
func Open(path string, workers int, follow bool) (*Pool, error) {
	root, err := osfs.OpenRoot(path)
	if err != nil {
		return nil, &fs.PathError{Op: "open", Path: path, Err: err}
	}
	affordable := (osfs.DescriptorLimit() - reserved - workers*perWorker) / perGoroutine
	spares := max(0, min(usualGoroutines, affordable)-workers)
	p := &Pool{Root: root, workers: workers, spare: make(chan *Cursor, spares)}
	for range workers {
		p.addCursor(follow)
	}
	for range spares {
		p.spare <- p.addCursor(follow)
	}
	p.Main, p.Lookup = p.addCursor(follow), p.addCursor(follow)
	return p, nil
}

func (p *Pool) addCursor(follow bool) *Cursor {
	c := &Cursor{Number: len(p.all), follow: follow, dirs: []*osfs.Dir{p.Root.Branch()}}
	p.all = append(p.all, c)
	return c
}

// Len returns the number of cursors.
func (p *Pool) Len() int { return len(p.all) }

// Close releases all descriptors.
func (p *Pool) Close() {
	for _, c := range p.all {
		c.close()
	}
	p.Root.Close()
}

// A Step does the piece of work that has the given index, and returns how many bytes it moved.
type Step func(c *Cursor, index int) (size int)

// Run takes the steps from 0 to count-1 in a worker's goroutine, and in spare goroutines if they are slow. It returns when all are
// done.
func (p *Pool) Run(worker, count int, step Step) {
	w := p.newWork(count, step)
	w.take(p.all[worker])
	w.helpers.Wait()
}

// RunEverywhere is like Run with the goroutines of all workers, which must be idle.
func (p *Pool) RunEverywhere(count int, step Step) {
	w := p.newWork(count, step)
	for _, c := range p.all[:min(p.workers, count)] {
		w.helpers.Go(func() { w.take(c) })
	}
	w.helpers.Wait()
}

// work is a series of steps that goroutines share.
type work struct {
	pool       *Pool
	step       Step
	count, run int
	taken      atomic.Int64
	helpers    sync.WaitGroup
}

func (p *Pool) newWork(count int, step Step) *work {
	return &work{pool: p, step: step, count: count, run: max(1, min(maxRun, count/usualGoroutines))}
}

// take does runs of steps until none is left.
func (w *work) take(c *Cursor) {
	origin, before := time.Now(), time.Duration(0)
	for {
		start := int(w.taken.Add(int64(w.run))) - w.run
		if start >= w.count {
			return
		}
		for i := start; i < min(start+w.run, w.count); i++ {
			if w.pool.slowness.Load() >= slowEnough {
				w.addHelper()
			}
			size := w.step(c, i)
			now := time.Since(origin)
			w.pool.noteStep(now-before > slowStep+time.Duration(size)*slowPerByte)
			before = now
		}
	}
}

// addHelper starts one more goroutine, if one is spare and there is work for it.
func (w *work) addHelper() {
	if w.taken.Load() >= int64(w.count) {
		return
	}
	select {
	case c := <-w.pool.spare:
		w.helpers.Go(func() {
			w.take(c)
			w.pool.spare <- c
		})
	default:
	}
}

// noteStep updates the score. It only reads while all steps are quick, so that the cores do not contend for it. Goroutines
// may pass a bound together, which does no harm.
func (p *Pool) noteStep(slow bool) {
	switch slowness := p.slowness.Load(); {
	case slow && slowness < maxSlowness:
		p.slowness.Add(slowPoints)
	case !slow && slowness > 0:
		p.slowness.Add(-1)
	}
}
