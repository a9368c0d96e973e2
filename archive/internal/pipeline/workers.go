package pipeline

import (
	"runtime"

	"github.com/harc-format/harc/archive/internal/memory"
	"github.com/harc-format/harc/format"
)

const (
	// maxWorkers bounds the memory that a careless number of jobs can claim.
	maxWorkers = 256
	// programMemory is set aside for all but the frames: the program, the names of entries and garbage.
	programMemory = 24 << 20
)

// Cost is the memory, in bytes, that the work of a [Queue] needs.
type Cost struct {
	Worker int64 // for each worker's own state
	Job    int64 // for each job under way
	Fixed  int64
}

// readingCost is that of the largest frames, since the workers are counted before the first frame is seen. A job holds a
// window and its body, which is taken to be half as large.
var readingCost = Cost{Job: format.MaxWindowSize * 3 / 2}

// Workers returns the number of workers that read an archive, as [Cost.Workers] does.
func Workers(jobs int) int { return readingCost.Workers(jobs) }

// Workers returns the number of workers for a jobs option. A positive option is obeyed. Otherwise there is one worker for each
// core, or as many as fit in the available memory, and at least one.
func (c Cost) Workers(jobs int) int {
	if jobs > 0 {
		return min(jobs, maxWorkers)
	}
	cores := min(runtime.GOMAXPROCS(0), maxWorkers)
	if cores == 1 {
		return 1
	}
	return c.fit(cores, memory.Available())
}

// fit lowers a number of workers until they leave an eighth of the available memory free.
func (c Cost) fit(workers int, available int64) int {
	for workers > 1 && c.total(workers) > available-available/8 {
		workers--
	}
	return workers
}

// total counts the jobs of a full queue, and the one that the caller holds.
func (c Cost) total(workers int) int64 {
	return programMemory + c.Fixed + int64(workers)*c.Worker + int64(depthFor(workers)+1)*c.Job
}
