package console

import (
	"sync"
	"sync/atomic"
	"time"

	"github.com/cheggaaa/pb/v3"
)

const refreshInterval = 100 * time.Millisecond

// Parts of the bar, as templates of the pb package. The padding keeps them from jumping as the figures change.
const (
	percent     = `{{percent . "%3.0f%%"}} `
	gauge       = `{{bar . "[" (string . "fill") ">" " " "]"}} `
	doneOfTotal = `{{counters . "%11s / %s"}} `
	doneAlone   = `{{counters . "%11[1]s" "%11[1]s"}} `
	rate        = `{{speed . "%11s/s" "            -"}} `
	timeLeft    = `{{rtime . "%6s left" "    0s left%.0s" "     - left"}}`
	timeSpent   = `{{etime . "%6s"}}`
)

// layout returns the fullest template that fits the width.
func layout(width int, totalKnown bool) string {
	switch {
	case !totalKnown:
		return doneAlone + rate + timeSpent
	case width >= 69:
		return percent + gauge + doneOfTotal + rate + timeLeft
	case width >= 52:
		return percent + gauge + doneAlone + rate + timeLeft
	case width >= 42:
		return percent + doneAlone + rate + timeLeft
	case width >= 30:
		return percent + rate + timeLeft
	}
	return percent + timeLeft
}

// Bar shows the bytes done, the rate and the time left. Its methods are safe for concurrent use.
type Bar struct {
	console  *Console
	columns  func() int
	renderer *pb.ProgressBar
	done     func() int64
	shown    int64 // the most that done has given, since the bar must not run backwards
	total    atomic.Int64
	stop     chan struct{}
	running  sync.WaitGroup
}

// StartBar draws a bar that follows what done returns, until it is stopped.
// It asks for the number of columns each time, and so follows a resized window.
func (c *Console) StartBar(done func() int64, total int64, columns func() int, color bool) *Bar {
	fill := "="
	if color {
		fill = "\x1b[36m=\x1b[0m"
	}
	b := &Bar{console: c, done: done, columns: columns, stop: make(chan struct{})}
	b.renderer = pb.New(0).Set(pb.Bytes, true).Set("fill", fill)
	b.SetTotal(total)
	b.running.Go(b.refresh)
	return b
}

// SetTotal says how many bytes there are in all. While that is 0 the bar shows the time spent, not the time left.
func (b *Bar) SetTotal(n int64) { b.total.Store(n) }

// Stop removes the bar. It must be called once.
func (b *Bar) Stop() {
	close(b.stop)
	b.running.Wait()
	if b.done() >= b.total.Load() { // where nothing is erased, as in a log, the last frame is the one that is read
		b.renderer.Finish()
		b.console.draw(b.render())
	}
	b.console.draw("", 0)
}

func (b *Bar) refresh() {
	ticker := time.NewTicker(refreshInterval)
	defer ticker.Stop()
	for {
		b.console.draw(b.render())
		select {
		case <-b.stop:
			return
		case <-ticker.C:
		}
	}
}

// render returns the bar and the number of columns that it covers.
func (b *Bar) render() (string, int) {
	width := max(b.columns()-3, 1) // the echo of ^C must not wrap the line
	b.shown = max(b.shown, b.done())
	current, total := b.shown, b.total.Load()
	if total > 0 {
		total = max(total, current) // files grow
	}
	b.renderer.SetWidth(width).SetTotal(total).SetCurrent(current).SetTemplateString(layout(width, total > 0))
	frame := pb.StripString(b.renderer.String(), width)
	return frame, pb.CellCount(frame)
}
