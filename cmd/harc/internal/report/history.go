package report

import (
	"fmt"
	"strings"
	"time"

	"github.com/harc-format/harc/archive/diff"
	"github.com/harc-format/harc/archive/history"
	"github.com/harc-format/harc/cmd/harc/internal/escape"
	"github.com/harc-format/harc/cmd/harc/internal/table"
	"github.com/harc-format/harc/cmd/harc/internal/units"
)

// Night is one archive of a history.
type Night struct{ history.Night }

// Name returns its name as a person or a script can give it to another command.
func (n Night) Name() string { return escape.Text(n.Night.Name) }

// NightJSON encodes as a line of history --json or backup --json.
type NightJSON struct {
	nightName
	Added       int64    `json:"added"`
	Expired     bool     `json:"expired"`
	Entries     *int64   `json:"entries"`
	ContentSize *int64   `json:"content_size"`
	Bases       []string `json:"bases"`
	Missing     []string `json:"missing_bases"`
	Error       text     `json:"error,omitempty"`
}

type nightName struct {
	Archive      text      `json:"archive"`
	ArchiveBytes []byte    `json:"archive_base64,omitempty"`
	Time         time.Time `json:"time"`
}

func nameOf(n history.Night) nightName {
	return nightName{text(n.Name), bytesUnlessUTF8(n.Name), n.Time}
}

// JSON returns the night for scripts.
func (n Night) JSON() NightJSON {
	j := NightJSON{nightName: nameOf(n.Night), Added: n.Size, Expired: n.Expired}
	if n.Err != nil {
		j.Error = text(n.Err.Error())
		return j
	}
	j.Entries, j.ContentSize = &n.Entries, &n.ContentSize
	j.Bases, j.Missing = append([]string{}, n.Bases...), append([]string{}, n.Missing...)
	return j
}

// NightsText returns the nights as a table.
func NightsText(nights []Night) string {
	rows := [][]string{{"night", "entries", "size", "added"}}
	for _, n := range nights {
		row := []string{n.Name(), units.Int(n.Entries), units.Size(n.ContentSize), units.Size(n.Size)}
		if n.Err != nil {
			row[1], row[2] = "?", "?"
		}
		if n.Expired {
			row = append(row, "expired")
		} else if len(n.Missing) > 0 {
			row = append(row, "lacks a base")
		}
		rows = append(rows, row)
	}
	return table.Format("<>>><", rows)
}

// Difference is an entry that is not the same in two archives.
type Difference struct{ diff.Difference }

func (d Difference) action() string {
	switch {
	case d.Old == nil:
		return "added"
	case d.New == nil:
		return "removed"
	}
	return "changed"
}

// Text returns the difference as a line for a person.
func (d Difference) Text() string {
	line := d.action() + " " + escape.Text(d.Path)
	if fields := d.Fields(); fields != 0 {
		line += " (" + strings.ReplaceAll(fields.String(), ",", ", ") + ")"
	}
	return line + "\n"
}

// DifferenceJSON encodes as a line of diff --json.
type DifferenceJSON struct {
	ChangeJSON
	Fields []string `json:"fields,omitempty"`
}

// JSON returns the difference for scripts.
func (d Difference) JSON() DifferenceJSON {
	fields := strings.FieldsFunc(d.Fields().String(), func(r rune) bool { return r == ',' })
	return DifferenceJSON{ChangeJSON{d.action(), newPath(d.Path)}, fields}
}

// Version is a night in which an entry was added, changed or removed.
type Version struct{ history.Version }

// VersionJSON encodes as a line of history --json with a PATH.
type VersionJSON struct {
	nightName
	DifferenceJSON
	Size     *int64 `json:"size,omitempty"`
	ModTime  string `json:"mtime,omitempty"`
	Checksum string `json:"xxh64,omitempty"`
}

// JSON returns the version for scripts.
func (v Version) JSON() VersionJSON {
	j := VersionJSON{nightName: nameOf(v.Night), DifferenceJSON: Difference{v.Difference}.JSON()}
	if h := v.New; h != nil {
		j.Size, j.ModTime, j.Checksum = &h.Size, h.ModTime.UTC().Format(time.RFC3339Nano), fmt.Sprintf("%016x", h.Checksum)
	}
	return j
}

// VersionsText returns the versions as a table.
func VersionsText(versions []Version) string {
	var rows [][]string
	for _, v := range versions {
		row := []string{Night{v.Night}.Name(), Difference{v.Difference}.action()}
		if h := v.New; h != nil {
			row = append(row, units.Size(h.Size), h.ModTime.Local().Format(time.DateTime), strings.ReplaceAll(v.Fields().String(), ",", ", "))
		}
		rows = append(rows, row)
	}
	return table.Format("<<><<", rows)
}

// Decision is what prune does with a night.
type Decision struct{ history.Decision }

// Text returns the decision as a line for a person.
func (d Decision) Text() string { return d.Fate.String() + " " + Night{d.Night}.Name() + "\n" }

// DecisionJSON encodes as a line of prune --json.
type DecisionJSON struct {
	Action string `json:"action"`
	nightName
	Size int64 `json:"size"`
}

// JSON returns the decision for scripts.
func (d Decision) JSON() DecisionJSON { return DecisionJSON{d.Fate.String(), nameOf(d.Night), d.Size} }
