package report

import (
	"fmt"
	"strings"

	"github.com/harc-format/harc/archive"
	"github.com/harc-format/harc/cmd/harc/internal/analysis"
	"github.com/harc-format/harc/cmd/harc/internal/cmdline"
	"github.com/harc-format/harc/cmd/harc/internal/escape"
	"github.com/harc-format/harc/cmd/harc/internal/table"
	"github.com/harc-format/harc/cmd/harc/internal/units"
	"github.com/harc-format/harc/codec"
	"github.com/harc-format/harc/codec/huffman"
)

// symbolsWidth is the number of columns that a list of symbols is wrapped to.
const symbolsWidth = 66

// FileText lists an entry's blocks, their streams, and the code lengths that each stream stores.
func FileText(f *archive.FileLayout) string {
	var b strings.Builder
	fmt.Fprintf(&b, "%s: %s, in %s\n", escape.Text(f.Header.Path), storedAs(f.Header.Size, f.Header.Stored),
		units.Count(int64(len(f.Blocks)), "block", "blocks"))
	if f.Copied > 0 {
		fmt.Fprintf(&b, "%s (%s) copied from earlier frames\n", units.Count(f.Copied, "byte is", "bytes are"), units.Percent(f.Copied, f.Header.Size))
	}
	for i, block := range f.Blocks {
		if block.Shape != nil && (i == 0 || block.Shape != f.Blocks[i-1].Shape) {
			b.WriteString("\n" + shapeHeading(block.Shape))
		}
		fmt.Fprintf(&b, "\nblock %d at offset %s: %s, %s", i+1, units.Int(block.Offset),
			storedAs(int64(block.Size), int64(block.Stored)), units.Count(int64(block.Sequences), "match", "matches"))
		if block.Filter != "" {
			fmt.Fprintf(&b, ", %s filter", block.Filter)
		}
		if block.Shape != nil {
			fmt.Fprintf(&b, "\n  plane %d, %s: %.2f bits each", block.Plane, analysis.PlaneText(block.Shape, block.Plane), 8*float64(block.Stored)/float64(block.Size))
		}
		b.WriteString("\n" + streamTable(block.BlockInfo))
		for _, stream := range block.Streams {
			if stream.Form == huffman.OwnCode {
				writeLengths(&b, block.BlockInfo, stream)
			}
		}
	}
	return b.String()
}

func shapeHeading(s *codec.Shape) string {
	rows := ""
	if s.Row > 0 {
		rows = ", in rows of " + units.Int(int64(s.Row)) + ","
	}
	return fmt.Sprintf("numbers: %s%s of %s\n", units.Count(int64(s.Tuples), "tuple", "tuples"), rows, analysis.ShapeText(s))
}

func storedAs(size, stored int64) string {
	return fmt.Sprintf("%s stored as %s (%s)", units.Count(size, "byte", "bytes"), units.Int(stored), units.Percent(stored, size))
}

func streamTable(block codec.BlockInfo) string {
	number := func(n int) string { return units.Int(int64(n)) }
	rows := [][]string{{"", "stream", "form", "symbols", "lanes", "code lengths", "payload"}}
	for _, s := range block.Streams {
		rows = append(rows, []string{"", s.Name, s.Form.String(), number(s.Symbols), number(s.Lanes),
			number(s.LengthsSize), number(s.PayloadSize)})
	}
	if block.ExtraBits > 0 {
		rows = append(rows, []string{"", "offset bits", huffman.Raw.String(), "", "", "", number(block.ExtraBits)})
	}
	return table.Format("<<<>>>>", rows)
}

func writeLengths(b *strings.Builder, block codec.BlockInfo, stream codec.StreamInfo) {
	var byLength [huffman.MaxCodeLength + 1][]string
	for symbol, length := range stream.Lengths {
		byLength[length] = append(byLength[length], symbolLabel(block, stream, symbol))
	}
	fmt.Fprintf(b, "  code lengths of the %s:\n", stream.Name)
	for length := 1; length < len(byLength); length++ {
		heading := fmt.Sprintf("%d:", length)
		for _, line := range cmdline.Wrap(strings.Join(byLength[length], " "), symbolsWidth) {
			fmt.Fprintf(b, "  %5s %s\n", heading, line)
			heading = ""
		}
	}
}

// symbolLabel shows a literal as a character, or in a plane in hexadecimal, and the symbols of other streams as numbers.
func symbolLabel(block codec.BlockInfo, stream codec.StreamInfo, symbol int) string {
	switch {
	case stream.Name != "literals":
		return fmt.Sprint(symbol)
	case block.Shape != nil:
		return analysis.PlaneLabel(symbol)
	}
	return analysis.Label(string([]byte{byte(symbol)}))
}

// FileJSON encodes as the output of inspect --json with a PATH.
type FileJSON struct {
	exactPath
	Size   int64       `json:"size"`
	Stored int64       `json:"stored"`
	Blocks []blockJSON `json:"blocks"`
	Copied int64       `json:"copied_size,omitzero"`
}

type blockJSON struct {
	Frame      int64        `json:"frame"`
	Offset     int64        `json:"offset"`
	Size       int          `json:"size"`
	Stored     int          `json:"stored"`
	Matches    int          `json:"matches"`
	Filter     string       `json:"filter,omitempty"`
	OffsetBits int          `json:"offset_bits_size"`
	Streams    []streamJSON `json:"streams"`
	Numbers    *numbersJSON `json:"numbers,omitempty"`
}

type numbersJSON struct {
	Plane  int              `json:"plane"`
	Tuples int              `json:"tuples"`
	Row    int              `json:"row,omitzero"`
	Fields []analysis.Field `json:"fields"`
}

type streamJSON struct {
	Name        string      `json:"name"`
	Form        string      `json:"form"`
	Symbols     int         `json:"symbols"`
	Lanes       int         `json:"lanes"`
	Stored      int         `json:"stored"`
	LengthsSize int         `json:"code_lengths_size"`
	PayloadSize int         `json:"payload_size"`
	Lengths     *[256]uint8 `json:"code_lengths,omitempty"`
}

var formNames = [...]string{huffman.Raw: "raw", huffman.Run: "run", huffman.OwnCode: "huffman", huffman.English: "english"}

// NewFileJSON returns an entry's layout for scripts.
func NewFileJSON(f *archive.FileLayout) FileJSON {
	blocks := make([]blockJSON, len(f.Blocks))
	for i, b := range f.Blocks {
		streams := make([]streamJSON, len(b.Streams))
		for j, s := range b.Streams {
			streams[j] = streamJSON{s.Name, formNames[s.Form], s.Symbols, s.Lanes, s.Size, s.LengthsSize, s.PayloadSize, nil}
			if isCoded(s) {
				streams[j].Lengths = &b.Streams[j].Lengths
			}
		}
		blocks[i] = blockJSON{b.Frame, b.Offset, b.Size, b.Stored, b.Sequences, b.Filter, b.ExtraBits, streams, nil}
		if b.Shape != nil {
			blocks[i].Numbers = &numbersJSON{b.Plane, b.Shape.Tuples, b.Shape.Row, analysis.FieldsOf(b.Shape)}
		}
	}
	return FileJSON{newPath(f.Header.Path), f.Header.Size, f.Header.Stored, blocks, f.Copied}
}

func isCoded(s codec.StreamInfo) bool { return s.Form == huffman.OwnCode || s.Form == huffman.English }
