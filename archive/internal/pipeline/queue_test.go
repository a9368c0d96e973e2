package pipeline

import (
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"
)

func TestJobsOverlapAndComeBackInOrder(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const workers, jobs = 3, 60
		var busy [workers]atomic.Bool
		q := New(workers, func(worker, job int) {
			if busy[worker].Swap(true) {
				t.Errorf("worker %d has two jobs", worker)
			}
			time.Sleep(time.Duration(3-job%3) * time.Second)
			busy[worker].Store(false)
		})
		start := time.Now()
		for pushed, popped := 0, 0; popped < jobs; popped++ {
			for ; pushed < jobs && !q.Full(); pushed++ {
				q.Push(pushed)
			}
			if job := q.Pop(); job != popped {
				t.Fatalf("got job %d, want %d", job, popped)
			}
		}
		// The bubble's clock is exact, and the jobs add up to 120 seconds.
		if took := time.Since(start); took > 42*time.Second {
			t.Errorf("the workers idled: %v", took)
		}
	})
}

func TestStopDropsWhatHasNotStarted(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var done atomic.Int32
		q := New(2, func(_, _ int) {
			time.Sleep(time.Second)
			done.Add(1)
		})
		for !q.Full() {
			q.Push(0)
		}
		if q.Stop(); done.Load() != 2 || !q.Empty() {
			t.Errorf("%d jobs were done", done.Load())
		}
	})
}
