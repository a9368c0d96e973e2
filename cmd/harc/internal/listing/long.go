package listing

import (
	"math"
	"strconv"

	"github.com/mattn/go-runewidth"

	"github.com/harc-format/harc/archive"
	"github.com/harc-format/harc/cmd/harc/internal/escape"
	"github.com/harc-format/harc/cmd/harc/internal/units"
)

// The columns before the name.
const (
	modeColumn = iota
	ownerColumn
	sizeColumn
	storedColumn
	ratioColumn
	timeColumn
	columnCount
)

var headings = [columnCount]string{"mode", "owner", "size", "stored", "ratio", "time"}

// table is a long listing. Its columns are aligned if every entry is given to fit before any is appended.
type table struct {
	widths          [columnCount]int
	fitted, written totals
	cell            []byte

	// Neighbours mostly share their owner and time, which are the slowest cells to format.
	owner      owner
	ownerText  string
	ownerWidth int
	second     int64
	timeText   []byte
}

type owner struct {
	uid, gid    uint32
	user, group string
}

type totals struct{ entries, files, size, stored int64 }

func (t *totals) add(h *archive.Header) {
	t.entries++
	if h.Type == archive.TypeFile {
		t.files++
	}
	t.size += min(h.Size, math.MaxInt64-t.size) // sparse files can add up to more
	t.stored += min(h.Stored, math.MaxInt64-t.stored)
}

// fit widens the columns for an entry.
func (t *table) fit(h *archive.Header) {
	t.fitted.add(h)
	for column := range columnCount {
		t.widen(column, t.format(column, h))
	}
}

// fitUnknown widens the columns for entries that cannot be seen in advance: enough for any usual owner, and for 99 TB.
func (t *table) fitUnknown() {
	t.widen(ownerColumn, 24)
	t.widen(sizeColumn, 14)
	t.widen(storedColumn, 14)
	t.widen(ratioColumn, len("10000.0%"))
}

// appendHeadings appends the first line.
func (t *table) appendHeadings(dst []byte) []byte {
	sum := archive.Header{Size: t.fitted.size, Stored: t.fitted.stored}
	for column := sizeColumn; column <= ratioColumn; column++ {
		t.widen(column, t.format(column, &sum))
	}
	for column, heading := range headings {
		dst = t.appendCell(dst, column, t.literal(heading))
	}
	return append(dst, "name\n"...)
}

// appendEntry appends an entry's line.
func (t *table) appendEntry(dst []byte, h *archive.Header) []byte {
	t.written.add(h)
	for column := range columnCount {
		dst = t.appendCell(dst, column, t.format(column, h))
	}
	dst = escape.AppendText(dst, h.Path)
	switch h.Type {
	case archive.TypeSymlink:
		dst = escape.AppendText(append(dst, " -> "...), h.Target)
	case archive.TypeHardLink:
		dst = escape.AppendText(append(dst, " link to "...), h.Target)
	}
	return append(dst, '\n')
}

// appendTotals appends the last line, which sums up the entries appended.
func (t *table) appendTotals(dst []byte) []byte {
	dst = t.appendCell(dst, modeColumn, t.literal("total"))
	dst = t.appendCell(dst, ownerColumn, t.literal(""))
	sum := archive.Header{Size: t.written.size, Stored: t.written.stored}
	for column := sizeColumn; column <= ratioColumn; column++ {
		dst = t.appendCell(dst, column, t.format(column, &sum))
	}
	dst = append(dst, units.Count(t.written.entries, "entry", "entries")+", "...)
	return append(dst, units.Count(t.written.files, "file", "files")+"\n"...)
}

func (t *table) widen(column, width int) { t.widths[column] = max(t.widths[column], width) }

// appendCell appends t.cell, which has the given width, with its padding.
func (t *table) appendCell(dst []byte, column, width int) []byte {
	t.widen(column, width)
	before, after := 0, t.widths[column]-width
	if column >= sizeColumn && column <= ratioColumn {
		before, after = after, before
	}
	return appendSpaces(append(appendSpaces(dst, before), t.cell...), after+2)
}

func appendSpaces(dst []byte, n int) []byte {
	for range n {
		dst = append(dst, ' ')
	}
	return dst
}

// literal sets t.cell to ASCII text and returns its width.
func (t *table) literal(text string) int {
	t.cell = append(t.cell[:0], text...)
	return len(text)
}

// format sets t.cell to one of an entry's cells and returns its width.
func (t *table) format(column int, h *archive.Header) int {
	cell := t.cell[:0]
	switch column {
	case modeColumn:
		t.cell = appendMode(cell, h)
	case ownerColumn:
		t.rememberOwner(owner{h.UID, h.GID, h.User, h.Group})
		t.literal(t.ownerText)
		return t.ownerWidth
	case sizeColumn:
		t.cell = appendSize(cell, h)
	case storedColumn:
		t.cell = strconv.AppendInt(cell, h.Stored, 10)
	case ratioColumn:
		t.cell = units.AppendPercent(cell, h.Stored, h.Size)
	case timeColumn:
		if second := h.ModTime.Unix(); second != t.second || t.timeText == nil {
			t.second, t.timeText = second, h.ModTime.Local().AppendFormat(t.timeText[:0], "2006-01-02 15:04")
		}
		t.cell = append(t.cell[:0], t.timeText...)
	}
	return len(t.cell)
}

func (t *table) rememberOwner(o owner) {
	if o != t.owner || t.ownerText == "" {
		t.owner, t.ownerText = o, nameOrID(o.user, o.uid)+"/"+nameOrID(o.group, o.gid)
		t.ownerWidth = runewidth.StringWidth(t.ownerText)
	}
}

func nameOrID(name string, id uint32) string {
	if name == "" {
		return strconv.FormatUint(uint64(id), 10)
	}
	return escape.Text(name)
}

func appendSize(dst []byte, h *archive.Header) []byte {
	if isDevice(h) {
		return strconv.AppendUint(append(strconv.AppendUint(dst, uint64(h.DevMajor), 10), ','), uint64(h.DevMinor), 10)
	}
	return strconv.AppendInt(dst, h.Size, 10)
}

// appendMode appends the type and the permissions as ls shows them.
func appendMode(dst []byte, h *archive.Header) []byte {
	dst = append(dst, types[h.Type].letter)
	for i, execute := range [...]string{"-xSs", "-xSs", "-xTt"} {
		bits, special := h.Mode>>(6-3*i), h.Mode>>(11-i)&1
		dst = append(dst, "-r"[bits>>2&1], "-w"[bits>>1&1], execute[special<<1|bits&1])
	}
	return dst
}
