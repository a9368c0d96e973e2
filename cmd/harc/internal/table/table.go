// Package table aligns short tables of text in columns.
package table

import (
	"strings"

	"github.com/mattn/go-runewidth"
)

// Format returns the rows as lines, with two spaces between columns. The i-th byte of align is '>' if column i is
// aligned to the right and '<' if to the left. A row may have fewer cells than that.
func Format(align string, rows [][]string) string {
	widths := make([]int, len(align))
	for _, row := range rows {
		for i, cell := range row {
			widths[i] = max(widths[i], runewidth.StringWidth(cell))
		}
	}
	var b strings.Builder
	for _, row := range rows {
		cells := make([]string, len(row))
		for i, cell := range row {
			if align[i] == '>' {
				cells[i] = runewidth.FillLeft(cell, widths[i])
			} else {
				cells[i] = runewidth.FillRight(cell, widths[i])
			}
		}
		b.WriteString(strings.TrimRight(strings.Join(cells, "  "), " ") + "\n")
	}
	return b.String()
}

// Bar returns a horizontal bar that fills the given fraction of a width, to an eighth of a column.
// Any fraction above zero shows.
func Bar(fraction float64, width int) string {
	if !(fraction > 0) {
		return ""
	}
	eighths := max(1, int(fraction*float64(width)*8+0.5))
	return strings.Repeat("█", eighths/8) + []string{"", "▏", "▎", "▍", "▌", "▋", "▊", "▉"}[eighths%8]
}
