package convert

import (
	"sync"
	"time"

	"github.com/harc-format/harc/archive"
)

// A meter reports the progress of a conversion, which never runs backwards. The zero value reports to nobody.
type meter struct {
	progress  func(done int64)
	twoPasses bool // reading the source is only the first half of the work

	mu             sync.Mutex
	writer         *archive.Writer // of the harc archive that is being written, if any
	read, reported int64           // bytes of the source
}

// advance takes the number of bytes that have been read.
func (m *meter) advance(read int64) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.read = read
	m.update()
}

// update counts what has been read only as far as the writer has compressed it.
func (m *meter) update() {
	done := float64(m.read)
	if m.writer != nil {
		taken, compressed := m.writer.Progress()
		done *= float64(compressed) / float64(max(taken, 1))
	}
	if m.twoPasses {
		done /= 2
	}
	m.report(done)
}

// follow keeps reporting until stop is called. At the top levels, a writer compresses for many seconds without a read.
func (m *meter) follow(w *archive.Writer) (stop func()) {
	if m.progress == nil {
		return func() {}
	}
	m.mu.Lock()
	defer m.mu.Unlock()
	m.writer = w
	ticker, stopped := time.NewTicker(100*time.Millisecond), make(chan struct{})
	var ticking sync.WaitGroup
	ticking.Go(func() {
		for {
			select {
			case <-stopped:
				return
			case <-ticker.C:
				m.mu.Lock()
				m.update()
				m.mu.Unlock()
			}
		}
	})
	return func() {
		ticker.Stop()
		close(stopped)
		ticking.Wait()
	}
}

// advanceSecondPass reports that a share of the second half of the work is done.
func (m *meter) advanceSecondPass(share float64) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.report(float64(m.read) * (1 + min(share, 1)) / 2)
}

// finish reports that all that was read is done.
func (m *meter) finish() {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.reported = max(m.reported, m.read)
	m.report(0)
}

func (m *meter) report(done float64) {
	m.reported = max(m.reported, int64(done))
	if m.progress != nil {
		m.progress(m.reported)
	}
}
