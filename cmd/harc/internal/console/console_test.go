package console

import (
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/cheggaaa/pb/v3"
)

// screen returns the lines that a terminal shows after text without control sequences.
func screen(text string) []string {
	lines := strings.Split(text, "\n")
	for i, line := range lines {
		shown := ""
		for part := range strings.SplitSeq(line, "\r") {
			shown = part + shown[min(len(part), len(shown)):]
		}
		lines[i] = strings.TrimRight(shown, " ")
	}
	return lines
}

// quarterDone returns a bar that has run for two seconds at 1 MiB a second. It must be called in a synctest bubble.
func quarterDone(c *Console, columns int, color bool) *Bar {
	var done atomic.Int64
	bar := c.StartBar(done.Load, 8<<20, func() int { return columns }, color)
	for range 2 * time.Second / refreshInterval {
		synctest.Wait()
		done.Add(1 << 20 / 10)
		time.Sleep(refreshInterval)
	}
	synctest.Wait()
	return bar
}

func TestBarFitsEveryWidth(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		for columns := 2; columns <= 100; columns++ {
			c := New(&strings.Builder{})
			bar := quarterDone(c, columns, columns%2 == 0)
			frame := c.frame
			bar.Stop()
			complete := strings.Contains(frame, "25%") && strings.Contains(frame, "6s left")
			if pb.CellCount(frame) >= columns || columns > 18 && !complete || columns > 44 && !strings.Contains(frame, "2.00 MiB") ||
				columns > 32 && !strings.Contains(frame, "iB/s") || columns%2 == 1 && strings.Contains(frame, "\x1b") {
				t.Errorf("%d columns: %q", columns, frame)
			}
		}
	})
}

func TestLinesStandAboveTheBar(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var out strings.Builder
		c := New(&out)
		bar := quarterDone(c, 80, false)
		c.Line("a\nnotice")
		if got := screen(out.String()); len(got) != 2 || got[0] != `a\nnotice` || !strings.HasPrefix(got[1], " 25% [") {
			t.Errorf("with the bar: %q", got)
		}
		bar.Stop()
		c.Line("done")
		if got := strings.Join(screen(out.String()), "|"); got != `a\nnotice|done|` {
			t.Errorf("after the bar: %q", got)
		}
	})
}
