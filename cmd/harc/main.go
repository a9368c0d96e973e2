// Harc packs files into archives that are small, fast to unpack and able to survive damage.
//
// Run "harc help" for its commands. This package holds only arguments, messages and exit codes;
// the work is done by package archive and those below it.
package main

import (
	"errors"
	"fmt"
	"os"

	"github.com/harc-format/harc/cmd/harc/internal/cmdline"
)

func main() {
	postponeCollection(frameHeap)
	os.Exit(run(os.Args[1:]))
}

// run runs one command and returns its exit code.
func run(args []string) int {
	s := newSession()
	program := newProgram(s)
	err := program.Run(args, os.Stdout)
	if errors.Is(err, cmdline.ErrNoCommand) {
		fmt.Fprint(os.Stderr, program.Help(nil))
		return exitUsage
	}
	return s.finish(err)
}
