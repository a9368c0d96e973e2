// Package interrupt lets a command clean up after a signal, even while it is blocked on a pipe.
package interrupt

import (
	"context"
	"errors"
	"os"
	"os/signal"
	"syscall"
	"time"
)

// Error is the cause of a context that Watch has cancelled.
type Error struct{ Signal syscall.Signal }

func (e Error) Error() string { return "stopped by signal: " + e.Signal.String() }

// Watch returns a context that is cancelled by the first signal that would otherwise end the process.
// Later signals are dropped, because timeout and others send theirs twice.
func Watch(parent context.Context) context.Context {
	received := make(chan os.Signal, 1)
	for _, sig := range []os.Signal{syscall.SIGINT, syscall.SIGTERM, syscall.SIGHUP, syscall.SIGPIPE} {
		if !signal.Ignored(sig) { // as under nohup
			signal.Notify(received, sig)
		}
	}
	ctx, cancel := context.WithCancelCause(parent)
	go func() { cancel(Error{(<-received).(syscall.Signal)}) }()
	return ctx
}

// Cause returns the signal that made a command end with err, if any did. A broken pipe counts as SIGPIPE.
func Cause(ctx context.Context, err error) (Error, bool) {
	if errors.Is(err, syscall.EPIPE) {
		return Error{syscall.SIGPIPE}, true
	}
	return errors.AsType[Error](context.Cause(ctx))
}

// Raise ends the process by the signal itself, so that a calling shell stops too.
// Where that cannot be done, it returns the exit status by which shells report the signal.
func (e Error) Raise() int {
	status := 128 + int(e.Signal)
	if e.Signal == syscall.SIGPIPE { // the Go runtime ignores one that is sent
		return status
	}
	signal.Reset(e.Signal)
	if self, err := os.FindProcess(os.Getpid()); err == nil && self.Signal(e.Signal) == nil {
		time.Sleep(time.Second) // another thread may be the one to take the signal
	}
	return status
}
