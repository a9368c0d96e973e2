package remote

import (
	"slices"
	"sync"
	"time"
)

// slots bounds the downloads that run at once, and lets them in as they came. It is safe for concurrent use.
//
// Some servers allow a client only one connection, or a few. A request that fails while another is being served may have met
// such a limit, so the number of slots falls to what the server has accepted. After a quiet time it rises again.
type slots struct {
	mu          sync.Mutex
	limit, used int
	waiting     []chan struct{}

	serving  int // answers that are open
	finished int // answers that have been closed

	changed    time.Time     // when limit was changed last
	raiseAfter time.Duration // how long after that it rises
	raised     bool          // the last change was a rise

	failure  error // with which a download has given up last
	failedAt time.Time
}

// acquire waits for a slot, which must be released whatever it returns. The error is that of a download which has just given
// up: those that have waited behind it need not go through all the retries one after another.
func (s *slots) acquire() error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.used < s.limit {
		s.used++
		return nil
	}
	s.wait(len(s.waiting))
	if time.Since(s.failedAt) < failureMemory {
		return s.failure
	}
	return nil
}

// wait takes a place in the queue, and returns with a slot. It needs the lock, and lets go of it meanwhile.
func (s *slots) wait(place int) {
	admitted := make(chan struct{})
	s.waiting = slices.Insert(s.waiting, place, admitted)
	s.admit()
	s.mu.Unlock()
	<-admitted
	s.mu.Lock()
}

func (s *slots) admit() {
	for ; s.used < s.limit && len(s.waiting) > 0; s.waiting = s.waiting[1:] {
		s.used++
		close(s.waiting[0])
	}
}

// release gives back the slot of a download that has ended with err.
func (s *slots) release(err error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	switch {
	case err != nil && err != s.failure: //nolint:errorlint // passing on the same failure must not prolong it
		s.failure, s.failedAt = err, time.Now()
	case s.limit < maxRequests && time.Since(s.changed) > s.raiseAfter:
		s.limit, s.changed, s.raised = s.limit+1, time.Now(), true
	}
	s.used--
	s.admit()
}

// count notes that answers were opened or closed, and returns how many have been closed in all.
func (s *slots) count(opened, closed int) (finished int) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.serving += opened - closed
	s.finished += closed
	return s.finished
}

// giveWay is for a download whose request has failed, and was sent when so many answers had been closed. If the server has served
// another download since, giveWay lowers the limit, waits for a slot under that, and reports true.
func (s *slots) giveWay(finished int) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.serving == 0 && s.finished == finished {
		return false
	}
	if s.raised {
		s.raiseAfter *= 4 // the server has refused a higher limit again
	}
	s.limit, s.changed, s.raised = min(s.limit, max(s.serving, 1)), time.Now(), false
	s.used--
	s.wait(0)
	return true
}
