package main

import (
	"os/exec"
	"regexp"
	"testing"
)

func TestKeygenSyncsTheKeyAndItsName(t *testing.T) {
	keygen := exec.Command(needTool(t, "bash"), "-c", "mkdir keys && "+needTool(t, "strace")+" -f -y -e trace=fsync harc keygen keys/new")
	keygen.Dir = t.TempDir()
	output, err := keygen.CombinedOutput()
	if synced := regexp.MustCompile(`(?s)fsync\(\d+<[^>]*/keys/new>.*fsync\(\d+<[^>]*/keys>`); err != nil || !synced.Match(output) {
		t.Errorf("%v\n%s", err, output)
	}
}
