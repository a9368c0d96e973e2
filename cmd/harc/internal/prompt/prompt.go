// Package prompt asks for secrets on the terminal, even while the standard streams carry data.
package prompt

import (
	"cmp"
	"errors"
	"io"
	"os"
	"runtime"

	"golang.org/x/term"

	"github.com/harc-format/harc/cmd/harc/internal/interrupt"
)

// ErrNoTerminal means that there is nobody to ask.
var ErrNoTerminal = errors.New("there is no terminal on which to ask for a passphrase")

// Secret shows a question and reads one line without echo. The end of input counts as an empty line.
func Secret(question string) (string, error) {
	in, out := os.Stdin, os.Stderr
	if own, err := openTerminal(); err == nil {
		defer own.close()
		in, out = own.in, own.out
	} else if !term.IsTerminal(int(in.Fd())) {
		return "", ErrNoTerminal
	}
	fd := int(in.Fd())
	state, err := term.GetState(fd)
	if err != nil {
		return "", ErrNoTerminal
	}
	defer interrupt.OnSignal(func() {
		_ = term.Restore(fd, state) // the process is about to end
		_, _ = out.WriteString("\n")
	})()
	if _, err := out.WriteString(question); err != nil {
		return "", err
	}
	answer, err := term.ReadPassword(fd)
	if errors.Is(err, io.EOF) {
		err = nil
	}
	_, endErr := out.WriteString("\n")
	return string(answer), cmp.Or(err, endErr)
}

type terminal struct{ in, out *os.File }

// openTerminal opens the terminal that controls the process.
func openTerminal() (t terminal, err error) {
	in, out := "/dev/tty", "/dev/tty"
	if runtime.GOOS == "windows" {
		in, out = "CONIN$", "CONOUT$"
	}
	if t.in, err = os.OpenFile(in, os.O_RDWR, 0); err != nil {
		return t, err
	}
	if t.out, err = os.OpenFile(out, os.O_WRONLY, 0); err != nil {
		_ = t.in.Close() // it was not used
	}
	return t, err
}

func (t terminal) close() {
	_, _ = t.in.Close(), t.out.Close() // A terminal has no buffer that could fail to be written.
}
