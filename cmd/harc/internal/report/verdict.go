package report

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/harc-format/harc/archive"
	"github.com/harc-format/harc/archive/disk"
	"github.com/harc-format/harc/archive/envelope"
	"github.com/harc-format/harc/cmd/harc/internal/escape"
	"github.com/harc-format/harc/cmd/harc/internal/units"
	"github.com/harc-format/harc/format"
)

// Verdict is what verify has found out about one archive.
type Verdict struct {
	Archive     string
	Report      *envelope.Report // nil if the archive could not be read
	Err         error            // with an intact Report, why the comparison could not be finished
	Against     string           // the directory that it was compared with, if any
	Differences []disk.Problem
	Expired     bool // it is a night that stays only as a base, so its own bases were not looked for
}

// OK reports whether nothing is wrong.
func (v *Verdict) OK() bool { return v.Err == nil && len(v.Differences) == 0 }

func (v *Verdict) status() string {
	switch {
	case v.Report != nil && len(v.Report.Damage) > 0:
		return "damaged"
	case v.Report == nil:
		return "unreadable"
	case len(v.Differences) > 0:
		return "differs"
	}
	return "intact"
}

// Text returns the verdict as lines for a person. It is empty if the archive could not be read.
func (v *Verdict) Text() string {
	var b strings.Builder
	switch v.status() {
	case "unreadable":
		return ""
	case "damaged":
		fmt.Fprintf(&b, "%s: damaged\n", escape.Text(v.Archive))
		writeDamage(&b, v.Report)
		return b.String()
	}
	fmt.Fprintf(&b, "%s: intact", escape.Text(v.Archive))
	if v.Expired {
		b.WriteString(", expired")
	} else if v.Report.ContentChecked {
		fmt.Fprintf(&b, ", %s, %s", units.Count(v.Report.Entries, "entry", "entries"), units.Size(v.Report.ContentSize))
	}
	if v.Report.Encrypted {
		b.WriteString(", encrypted")
	}
	if v.Report.HasParity {
		b.WriteString(", with parity")
	}
	if !v.Report.ContentChecked {
		b.WriteString("; the content was not checked, because that needs the key")
	}
	if v.Against != "" && v.Err != nil {
		fmt.Fprintf(&b, "; could not be compared with %s", escape.Text(v.Against))
	} else if v.Against != "" {
		fmt.Fprintf(&b, "; %s from %s", units.Count(int64(len(v.Differences)), "difference", "differences"), escape.Text(v.Against))
	}
	b.WriteString("\n")
	for _, d := range v.Differences {
		fmt.Fprintf(&b, "  %s: %s\n", escape.Text(d.Path), escape.Message(d.Err.Error()))
	}
	return b.String()
}

func writeDamage(b *strings.Builder, r *envelope.Report) {
	for _, d := range r.Damage {
		place := fmt.Sprintf("bytes %d-%d", d.Offset, d.Offset+d.Size-1)
		if d.Size == 0 {
			place = fmt.Sprintf("from byte %d", d.Offset)
		}
		fmt.Fprintf(b, "  %s (%s): %s\n", place, d.Part, escape.Message(d.Err.Error()))
	}
	for _, path := range r.Lost {
		fmt.Fprintf(b, "  affected: %s\n", escape.Text(path))
	}
	fmt.Fprintf(b, "  %s\n  %s\n", loss(r), prospect(r))
}

func loss(r *envelope.Report) string {
	affected := units.Count(int64(len(r.Lost)), "entry is", "entries are") + " affected"
	switch {
	case !r.ContentChecked:
		return "The content is encrypted and was not checked, so it is not known which entries are affected."
	case r.Unnamed && len(r.Lost) == 0:
		return "Entries may be missing, together with their names."
	case r.Unnamed:
		return affected + ", and more may be missing together with their names."
	case len(r.Lost) > 0:
		return affected + "."
	case slices.ContainsFunc(r.Damage, isDisagreement):
		return "The index and the frames disagree, so files may be missing or be those of an older version."
	case r.Only(archive.PartIndex):
		return "Only the index is hurt; every file is whole."
	case r.Only(archive.PartParity):
		return "Only parity is hurt; every file is whole."
	}
	return "Every file is whole."
}

func isDisagreement(d archive.Damage) bool {
	broken, ok := errors.AsType[*format.Error](d.Err)
	return ok && broken.Rule == "I2"
}

func prospect(r *envelope.Report) string {
	switch {
	case r.Only(archive.PartBase):
		return "Its own bytes are intact; it is a base that has to be put back or repaired."
	case r.Repairable && r.Damage[len(r.Damage)-1].Part == archive.PartBase:
		return "harc repair can mend its own bytes, but not its bases."
	case r.Repairable:
		return "harc repair can mend it."
	case r.RepairUnknown:
		return "It has parity. Whether harc repair can mend it shows only on a file, not on a pipe."
	case r.HasParity && r.Only(envelope.PartEncrypted):
		return "harc repair cannot mend it: the parity agrees with the changed bytes, so this may be tampering."
	case r.HasParity:
		return "harc repair cannot mend it: the damage is beyond its parity."
	}
	return "harc repair cannot mend it: no parity was found."
}

// VerdictJSON encodes as a line of verify --json.
type VerdictJSON struct {
	Archive      text   `json:"archive"`
	ArchiveBytes []byte `json:"archive_base64,omitempty"`
	OK           bool   `json:"ok"`
	Status       string `json:"status"`
	Error        text   `json:"error,omitempty"`
	Expired      bool   `json:"expired,omitempty"`
	*findingsJSON
	Differences []differenceJSON `json:"differences,omitzero"`
}

type findingsJSON struct {
	Size        int64        `json:"size"`
	Entries     int64        `json:"entries"`
	ContentSize int64        `json:"content_size"`
	Parity      bool         `json:"parity"`
	Damage      []damageJSON `json:"damage"`
	Affected    []exactPath  `json:"affected"`
	NamesLost   bool         `json:"names_lost"`
	OnlyIndex   bool         `json:"only_index"`
	OnlyParity  bool         `json:"only_parity"`
	Repairable  *bool        `json:"repairable"`

	Encrypted      bool `json:"encrypted"`
	ContentChecked bool `json:"content_checked"`
}

type damageJSON struct {
	Offset int64        `json:"offset"`
	Size   int64        `json:"size"`
	Part   archive.Part `json:"part"`
	Cause  text         `json:"cause"`
}

type differenceJSON struct {
	exactPath
	Cause text `json:"cause"`
}

// JSON returns the verdict for scripts.
func (v *Verdict) JSON() VerdictJSON {
	j := VerdictJSON{Archive: text(v.Archive), ArchiveBytes: bytesUnlessUTF8(v.Archive), OK: v.OK(), Status: v.status(), Expired: v.Expired}
	if v.Err != nil {
		j.Error = text(v.Err.Error())
	}
	if v.Report != nil {
		j.findingsJSON = newFindings(v.Report)
	}
	if v.Against != "" && (v.Err == nil || v.status() != "intact") { // an empty list must not pass for a finished comparison
		j.Differences = []differenceJSON{}
	}
	for _, d := range v.Differences {
		j.Differences = append(j.Differences, differenceJSON{newPath(d.Path), text(d.Err.Error())})
	}
	return j
}

func newFindings(r *envelope.Report) *findingsJSON {
	f := &findingsJSON{
		Size: r.Size, Entries: r.Entries, ContentSize: r.ContentSize, Parity: r.HasParity,
		Damage: []damageJSON{}, Affected: []exactPath{}, NamesLost: r.Unnamed,
		OnlyIndex: r.Only(archive.PartIndex), OnlyParity: r.Only(archive.PartParity),
		Encrypted: r.Encrypted, ContentChecked: r.ContentChecked,
	}
	if len(r.Damage) > 0 && !r.RepairUnknown {
		f.Repairable = &r.Repairable
	}
	for _, d := range r.Damage {
		f.Damage = append(f.Damage, damageJSON{d.Offset, d.Size, d.Part, text(d.Err.Error())})
	}
	for _, path := range r.Lost {
		f.Affected = append(f.Affected, newPath(path))
	}
	return f
}
