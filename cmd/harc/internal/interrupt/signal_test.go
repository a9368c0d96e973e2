package interrupt

import (
	"syscall"
	"testing"
)

func TestRaiseRunsEveryPendingCleanUpOnce(t *testing.T) {
	var done string
	BeforeRaise(func() { done += "output;" })
	OnSignal(func() { done += "an earlier prompt;" })()
	defer OnSignal(func() { done += "terminal;" })()
	for range 2 {
		Error{syscall.SIGPIPE}.Raise() // the one signal that leaves the process running
		if want := "terminal;output;"; done != want {
			t.Errorf("got %q, want %q", done, want)
		}
	}
}
