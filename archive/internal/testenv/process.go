package testenv

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"strings"
	"testing"
)

// ownProcessMarker is in the environment of a process that was started for one test.
const ownProcessMarker = "HARC_TEST_OWN_PROCESS"

// HasOwnProcess reports whether [OwnProcess] started this process.
func HasOwnProcess() bool { return os.Getenv(ownProcessMarker) != "" }

// OwnProcess reports whether the test has a process to itself and should go on. If not, it has now run in such a process, and
// has failed here if it failed there. The adjustments may change the command before it starts.
func OwnProcess(t *testing.T, adjustments ...func(*exec.Cmd)) bool {
	t.Helper()
	if HasOwnProcess() {
		return true
	}
	self, err := os.Executable()
	Need(t, err)
	only := "^" + strings.ReplaceAll(t.Name(), "/", "$/^") + "$"
	cmd := exec.CommandContext(t.Context(), self, "-test.run="+only, "-test.v", fmt.Sprint("-test.short=", testing.Short()))
	cmd.Env = append(os.Environ(), ownProcessMarker+"=1", "GORACE="+os.Getenv("GORACE")+" atexit_sleep_ms=0")
	for _, adjust := range adjustments {
		adjust(cmd)
	}
	out, err := cmd.CombinedOutput()
	_, exited := errors.AsType[*exec.ExitError](err)
	switch {
	case err != nil && !exited:
		Need(t, fmt.Errorf("cannot start the test's process: %w", err))
	case bytes.Contains(out, []byte("--- SKIP: "+t.Name()+" ")):
		t.Skipf("in its own process:\n%s", out)
	case err != nil || !bytes.Contains(out, []byte("--- PASS: "+t.Name()+" ")):
		t.Errorf("in its own process: %v\n%s", err, out)
	}
	return false
}
