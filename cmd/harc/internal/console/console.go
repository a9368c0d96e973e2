// Package console shares standard error between messages and a progress bar.
package console

import (
	"io"
	"strings"
	"sync"

	"github.com/harc-format/harc/cmd/harc/internal/escape"
)

// Console writes lines of text, above a progress bar while there is one. It is safe for concurrent use.
type Console struct {
	mu    sync.Mutex
	out   io.Writer
	frame string // the bar as last drawn, or empty
	cells int    // the columns that it covers
}

// New returns a Console that writes to out.
func New(out io.Writer) *Console { return &Console{out: out} }

// Line writes text as one line, escaped, so that no name in it can act on a terminal or pass for another line.
func (c *Console) Line(text string) {
	line := escape.Message(text) + "\n"
	c.mu.Lock()
	defer c.mu.Unlock()
	c.write(c.eraser() + line + c.frame)
}

// Close erases the bar and drops all that is written later.
func (c *Console) Close() {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.write(c.eraser())
	c.out = io.Discard
}

// draw replaces the bar with a frame that covers the given number of columns. An empty frame removes it.
func (c *Console) draw(frame string, cells int) {
	c.mu.Lock()
	defer c.mu.Unlock()
	start := "\r"
	if cells < c.cells {
		start = c.eraser()
	}
	c.write(start + frame)
	c.frame, c.cells = frame, cells
}

// eraser returns text that blanks the bar. It uses no control sequence, so it works on any terminal.
func (c *Console) eraser() string {
	if c.cells == 0 {
		return ""
	}
	return "\r" + strings.Repeat(" ", c.cells) + "\r"
}

func (c *Console) write(text string) {
	_, _ = io.WriteString(c.out, text) // a failure of standard error cannot be reported anywhere
}
