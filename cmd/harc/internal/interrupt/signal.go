// Package interrupt lets a command clean up after a signal, even while it is blocked on a pipe.
package interrupt

import (
	"context"
	"errors"
	"os"
	"os/signal"
	"slices"
	"sync"
	"syscall"
	"time"
)

// Error is the cause of a context that Watch has cancelled.
type Error struct{ Signal syscall.Signal }

func (e Error) Error() string { return "stopped by signal: " + e.Signal.String() }

// Watch calls cancel with an [Error] on the first signal that would otherwise end the process.
// Later signals are dropped, because timeout and others send theirs twice.
func Watch(cancel context.CancelCauseFunc) {
	received := catch(syscall.SIGINT, syscall.SIGTERM, syscall.SIGHUP, syscall.SIGPIPE)
	go func() { cancel(Error{(<-received).(syscall.Signal)}) }()
}

// OnSignal makes a signal that ends the process call cleanUp first, until stop is called.
func OnSignal(cleanUp func()) (stop func()) {
	forget := BeforeRaise(cleanUp)
	received := catch(syscall.SIGINT, syscall.SIGTERM, syscall.SIGHUP, syscall.SIGQUIT)
	go func() {
		if sig, ok := <-received; ok {
			os.Exit(Error{sig.(syscall.Signal)}.Raise())
		}
	}()
	return func() {
		signal.Stop(received)
		close(received)
		forget()
	}
}

// catch returns a channel for the first of these signals. One that is ignored, as under nohup, stays so.
func catch(signals ...os.Signal) chan os.Signal {
	received := make(chan os.Signal, 1)
	for _, sig := range signals {
		if !signal.Ignored(sig) {
			signal.Notify(received, sig)
		}
	}
	return received
}

// Cause returns the signal that made a command end with err, if any did. A broken pipe counts as SIGPIPE.
func Cause(ctx context.Context, err error) (Error, bool) {
	if errors.Is(err, syscall.EPIPE) {
		return Error{syscall.SIGPIPE}, true
	}
	return errors.AsType[Error](context.Cause(ctx))
}

// cleanUps holds what must be done before a signal ends the process. Several goroutines may each catch the same signal,
// and whichever raises it first does the work of all.
var cleanUps struct {
	sync.Mutex
	pending []*func()
}

// BeforeRaise has cleanUp called once by Raise, unless stop is called first.
func BeforeRaise(cleanUp func()) (stop func()) {
	cleanUps.Lock()
	defer cleanUps.Unlock()
	cleanUps.pending = append(cleanUps.pending, &cleanUp)
	return func() {
		cleanUps.Lock()
		defer cleanUps.Unlock()
		cleanUps.pending = slices.DeleteFunc(cleanUps.pending, func(f *func()) bool { return f == &cleanUp })
	}
}

func runCleanUps() {
	cleanUps.Lock()
	defer cleanUps.Unlock()
	for _, cleanUp := range slices.Backward(cleanUps.pending) {
		(*cleanUp)()
	}
	cleanUps.pending = nil
}

// Raise runs the clean-ups and ends the process by the signal itself, so that a calling shell stops too.
// Where that cannot be done, it returns the exit status by which shells report the signal.
func (e Error) Raise() int {
	runCleanUps()
	status := 128 + int(e.Signal)
	if e.Signal == syscall.SIGPIPE { // The Go runtime ignores a SIGPIPE that a process sends.
		return status
	}
	signal.Reset(e.Signal)
	if self, err := os.FindProcess(os.Getpid()); err == nil && self.Signal(e.Signal) == nil {
		time.Sleep(time.Second) // another thread may be the one to take the signal
	}
	return status
}
