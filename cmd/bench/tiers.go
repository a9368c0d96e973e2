package main

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"

	"github.com/harc-format/harc/codec"
)

// runPerTier runs a suite in one child process for each tier, because a process chooses its kernels once.
// The portable tier runs in a build with the noasm tag, so that its Go peers have no assembly either.
func runPerTier(s *setup, suite suite) error {
	if s.tier != "" {
		if tier, _ := codec.Kernel(); tier != s.tier {
			fmt.Printf("%s: the %s tier is not available here.\n\n", suite.name, s.tier)
			return nil
		}
		return suite.run(s)
	}
	self, err := os.Executable()
	if err != nil {
		return err
	}
	noasm := filepath.Join(s.scratch, "bench-noasm")
	if err := passThrough(exec.Command("go", "build", "-tags", "noasm", "-o", noasm, ".")); err != nil {
		return fmt.Errorf("building with noasm: %w", err)
	}
	for _, child := range []struct{ tier, binary string }{{"avx512", self}, {"avx2", self}, {"portable", noasm}} {
		cmd := exec.Command(child.binary, "-corpus", s.corpus, "-tier", child.tier, suite.name)
		cmd.Env = append(os.Environ(), "HARC_KERNEL="+child.tier)
		if err := passThrough(cmd); err != nil {
			return fmt.Errorf("%s tier: %w", child.tier, err)
		}
	}
	return nil
}

func passThrough(cmd *exec.Cmd) error {
	cmd.Stdout, cmd.Stderr = os.Stdout, os.Stderr
	return cmd.Run()
}
