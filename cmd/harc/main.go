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
	postponeFirstCollection()
	os.Exit(run(os.Args[1:]))
}

// postponeFirstCollection lets the heap reach 16 MiB, not 4, before garbage is first collected. One frame is past
// 4 MiB already, and a collection is a fifth of the time that it takes to read one small file.
func postponeFirstCollection() {
	if os.Getenv("GOGC") == "" {
		usual := debug.SetGCPercent(400)
		runtime.AddCleanup(new(*byte), func(percent int) { debug.SetGCPercent(percent) }, usual)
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
