package main

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"

	"github.com/harc-format/harc/codec"
)

// assemblyTiers lists the tiers of each architecture that has any, the fastest first.
var assemblyTiers = map[string][]string{"amd64": {"avx512", "avx2"}, "arm64": {"neon"}}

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
	for _, tier := range append(assemblyTiers[runtime.GOARCH], "portable") {
		binary := self
		if tier == "portable" {
			binary = noasm
		}
		cmd := exec.Command(binary, "-corpus", s.corpus, "-tier", tier, suite.name)
		cmd.Env = append(os.Environ(), "HARC_KERNEL="+tier)
		if err := passThrough(cmd); err != nil {
			return fmt.Errorf("%s tier: %w", tier, err)
		}
	}
	return nil
}

func passThrough(cmd *exec.Cmd) error {
	cmd.Stdout, cmd.Stderr = os.Stdout, os.Stderr
	return cmd.Run()
}
