package report

import (
	"fmt"

	"github.com/harc-format/harc/archive"
	"github.com/harc-format/harc/cmd/harc/internal/escape"
	"github.com/harc-format/harc/cmd/harc/internal/table"
	"github.com/harc-format/harc/cmd/harc/internal/units"
)

const (
	barWidth    = 30 // columns for the whole archive
	framesShown = 10 // unless all are asked for
)

// LayoutText says where the bytes of an archive go, and lists the first of its frames or all of them.
func LayoutText(name string, l *archive.Layout, allFrames bool) string {
	heading := fmt.Sprintf("%s: %s, %s of content, archive %s (%s)\n%s, %s, %s\n",
		escape.Text(name), units.Count(l.Entries, "entry", "entries"), units.Size(l.ContentSize),
		units.Size(l.Size), units.Percent(l.Size, l.ContentSize), units.Count(int64(len(l.Frames)), "frame", "frames"),
		units.Count(l.Blocks, "block", "blocks"), units.Count(l.IndexPages, "index page", "index pages"))
	if l.Dedup {
		heading += fmt.Sprintf("%s (%s of the content) repeats earlier data and is not stored again, in %s\n",
			units.Size(l.Copied), units.Percent(l.Copied, l.ContentSize), units.Count(l.Copies, "copy", "copies"))
	}
	if l.Numbers {
		heading += fmt.Sprintf("%s (%s of the content) is stored as numbers, in %s\n",
			units.Size(l.NumbersSize), units.Percent(l.NumbersSize, l.ContentSize), units.Size(l.NumbersStored))
	}
	if len(l.Frames) == 0 {
		return heading + "\n" + partTable(l)
	}
	return heading + "\n" + partTable(l) + "\n" + frameTable(l.Frames, allFrames)
}

func partTable(l *archive.Layout) string {
	rows := [][]string{{"part", "bytes", "share"}}
	add := func(part string, size int64) {
		rows = append(rows, []string{part, units.Int(size), units.Percent(size, l.Size),
			table.Bar(float64(size)/float64(l.Size), barWidth)})
	}
	add("payload", l.Payload)
	add("code lengths", l.CodeLengths)
	add("block headers", l.BlockHeaders)
	add("metadata", l.Metadata)
	add("index", l.Index)
	add("parity", l.Parity)
	add("framing", l.Framing)
	return table.Format("<>><", append(rows, []string{"total", units.Int(l.Size)}))
}

func frameTable(frames []archive.FrameLayout, all bool) string {
	more := ""
	if !all && len(frames) > framesShown {
		more = "and " + units.Int(int64(len(frames)-framesShown)) + " more; -v lists all\n"
		frames = frames[:framesShown]
	}
	rows := [][]string{{"frame", "offset", "entries", "content", "stored", "ratio"}}
	for i, f := range frames {
		rows = append(rows, []string{units.Int(int64(i + 1)), units.Int(f.Offset), units.Int(int64(f.Items)),
			units.Int(f.DataSize), units.Int(f.Size), units.Percent(f.Size, f.DataSize)})
	}
	return table.Format(">>>>>>", rows) + more
}

// LayoutJSON encodes as the output of inspect --json.
type LayoutJSON struct {
	Size        int64       `json:"size"`
	Entries     int64       `json:"entries"`
	ContentSize int64       `json:"content_size"`
	Blocks      int64       `json:"blocks"`
	IndexPages  int64       `json:"index_pages"`
	Bytes       partsJSON   `json:"bytes"`
	Frames      []frameJSON `json:"frames"`
	Dedup       bool        `json:"dedup,omitzero"`
	Copies      int64       `json:"copies,omitzero"`
	Copied      int64       `json:"copied_size,omitzero"`

	Numbers       bool  `json:"numbers,omitzero"`
	NumbersSize   int64 `json:"numbers_size,omitzero"`
	NumbersStored int64 `json:"numbers_stored,omitzero"`
}

type partsJSON struct {
	Payload      int64 `json:"payload"`
	CodeLengths  int64 `json:"code_lengths"`
	BlockHeaders int64 `json:"block_headers"`
	Metadata     int64 `json:"metadata"`
	Index        int64 `json:"index"`
	Parity       int64 `json:"parity"`
	Framing      int64 `json:"framing"`
}

type frameJSON struct {
	Offset      int64 `json:"offset"`
	Size        int64 `json:"size"`
	Entries     int   `json:"entries"`
	ContentSize int64 `json:"content_size"`
}

// NewLayoutJSON returns an archive's layout for scripts.
func NewLayoutJSON(l *archive.Layout) LayoutJSON {
	frames := make([]frameJSON, len(l.Frames))
	for i, f := range l.Frames {
		frames[i] = frameJSON{f.Offset, f.Size, f.Items, f.DataSize}
	}
	parts := partsJSON{l.Payload, l.CodeLengths, l.BlockHeaders, l.Metadata, l.Index, l.Parity, l.Framing}
	return LayoutJSON{l.Size, l.Entries, l.ContentSize, l.Blocks, l.IndexPages, parts, frames, l.Dedup, l.Copies, l.Copied,
		l.Numbers, l.NumbersSize, l.NumbersStored}
}
