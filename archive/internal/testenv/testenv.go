// Package testenv tells tests what the machine has, and gives a test a process of its own. A test that lacks something is
// skipped, except in CI, where it fails, so that a missing package cannot switch a check off unnoticed.
package testenv

import (
	"os"
	"os/exec"
	"testing"
)

// Need ends the test unless err is nil. The error is from an attempt to use a facility of the machine.
func Need(t testing.TB, err error) {
	t.Helper()
	switch {
	case err == nil:
	case os.Getenv("CI") != "":
		t.Fatalf("CI must provide what this test needs: %v", err)
	default:
		t.Skip(err)
	}
}

// Tool returns the path of a program that the test needs.
func Tool(t testing.TB, name string) string {
	t.Helper()
	path, err := exec.LookPath(name)
	Need(t, err)
	return path
}
