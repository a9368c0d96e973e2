package testenv

import (
	"testing"

	"golang.org/x/sys/unix"
)

// Limit lowers a resource limit until the test ends. The test needs its [OwnProcess]: the limit would also hit other tests,
// and the log that the go command has a test binary write.
func Limit(t *testing.T, resource int, value uint64) {
	t.Helper()
	if !HasOwnProcess() {
		t.Fatal("a test that sets a limit needs its own process")
	}
	var former unix.Rlimit
	if err := unix.Getrlimit(resource, &former); err != nil {
		t.Fatal(err)
	}
	if err := unix.Setrlimit(resource, &unix.Rlimit{Cur: value, Max: former.Max}); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		if err := unix.Setrlimit(resource, &former); err != nil {
			t.Error(err)
		}
	})
}
