package report

import (
	"fmt"

	"github.com/harc-format/harc/cmd/harc/internal/escape"
)

// Change is what update, delete or a mirror does to one entry.
type Change struct {
	Path   string
	Action fmt.Stringer // an edit.Action or a disk.Change
}

// Text returns the change as a line for a person, without the newline.
func (c Change) Text() string { return c.Action.String() + " " + escape.Text(c.Path) }

// ChangeJSON encodes as a line that --json prints.
type ChangeJSON struct {
	Action string `json:"action"`
	exactPath
}

// JSON returns the change for scripts.
func (c Change) JSON() ChangeJSON { return ChangeJSON{c.Action.String(), newPath(c.Path)} }
