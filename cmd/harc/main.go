// Harc packs files into archives that are small, fast to unpack and able to survive damage.
//
// Run "harc help" for its commands. This package holds only arguments, messages and exit codes;
// the work is done by package archive and those below it.
package main

import (
	"errors"
	"fmt"
	"os"
	"runtime"
	"runtime/debug"

	"github.com/harc-format/harc/cmd/harc/internal/cmdline"
)

func main() {
	tuneCollector()
	os.Exit(run(os.Args[1:]))
}

// tuneCollector lets the heap reach 64 MiB before garbage is first collected, which spares short commands a collection
// altogether. From then on it keeps the heap close to what is live: that is mostly frame buffers, which cost nothing to scan.
func tuneCollector() {
	const firstPercent, laterPercent = 1600, 30
	if os.Getenv("GOGC") == "" {
		debug.SetGCPercent(firstPercent)
		runtime.AddCleanup(new(*byte), func(percent int) { debug.SetGCPercent(percent) }, laterPercent)
	}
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
