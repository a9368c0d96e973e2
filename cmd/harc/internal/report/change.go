package report

import (
	"github.com/harc-format/harc/archive/edit"
	"github.com/harc-format/harc/cmd/harc/internal/escape"
)

// Change is what update or delete does to one entry.
type Change struct {
	Path   string
	Action edit.Action
}

// Text returns the change as a line for a person, without its end.
func (c Change) Text() string { return c.Action.String() + " " + escape.Text(c.Path) }

// ChangeJSON encodes as a line of update --json or delete --json.
type ChangeJSON struct {
	Action string `json:"action"`
	exactPath
}

// JSON returns the change for scripts.
func (c Change) JSON() ChangeJSON { return ChangeJSON{c.Action.String(), newPath(c.Path)} }
