package codetree

import (
	"fmt"
	"html"
	"strings"

	"github.com/mattn/go-runewidth"

	"github.com/harc-format/harc/cmd/harc/internal/units"
)

// Measures of the drawing, in pixels.
const (
	margin     = 20
	headHeight = 56 // the title and the column headings
	charWidth  = 8  // enough for one column of the 13-pixel monospace font
	nodeHeight = 18
	edgeWidth  = 40 // the least room between a node and its children
	gap        = 16 // between the columns of the table
	barWidth   = 120
	roomyRow   = 34
	tightRow   = 22
	maxRoomy   = 32 // a tree with more leaves gets narrower rows
)

const svgStyle = `<style>
text { font: 13px "DejaVu Sans Mono", Menlo, Consolas, monospace; fill: #1f2933; white-space: pre }
.title { font-weight: bold }
.heading { fill: #616e7c }
.bit { font-size: 11px; fill: #b44d12 }
.edge { fill: none; stroke: #7b8794; stroke-width: 1.3 }
.leader { stroke: #cbd2d9; stroke-dasharray: 2 4 }
.inner { fill: #f0f4f8; stroke: #9aa5b1 }
.leaf { fill: #dceefb; stroke: #2680c2 }
.bar { fill: #4098d7 }
</style>
`

// SVG returns a picture of the tree under a title, which must be printable text.
// The tree grows to the right and each leaf has a row of its own, so that 256 leaves are as legible as six.
func (t *Tree) SVG(title string) string {
	d := drawing{total: t.weight, rowHeight: roomyRow, weightWidth: textWidth("weight"), codeWidth: textWidth("code")}
	d.measure(t, 0)
	if d.leaves > maxRoomy {
		d.rowHeight = tightRow
	}
	d.tableX = d.levelX(len(d.levelWidths)) - edgeWidth + gap
	width := max(d.barX()+barWidth, margin+textWidth(title)) + margin
	height := headHeight + max(d.leaves, 1)*d.rowHeight + 2*margin

	d.printf(`<svg xmlns="http://www.w3.org/2000/svg" width="%[1]d" height="%[2]d" viewBox="0 0 %[1]d %[2]d" role="img">`,
		width, height)
	d.printf("<title>%s</title>", html.EscapeString(title))
	d.WriteString(svgStyle)
	d.printf(`<rect width="%d" height="%d" fill="#fff"/>`, width, height)
	d.text("title", "start", margin, margin+6, title)
	d.row("heading", margin+headHeight-12, "weight", "share", "code")
	d.node(t, 0)
	d.printf("</svg>")
	return d.String()
}

type drawing struct {
	strings.Builder
	total, heaviest        float64
	leaves                 int
	levelWidths            []int // of the widest node at each depth
	weightWidth, codeWidth int
	rowHeight, tableX      int
	rowsDrawn              int
}

func (t *Tree) label() string {
	if t.leaf != nil {
		return t.leaf.Label
	}
	return units.Number(t.weight)
}

func (t *Tree) width() int { return textWidth(t.label()) + nodeHeight }

func textWidth(s string) int { return runewidth.StringWidth(s) * charWidth }

func (d *drawing) measure(t *Tree, depth int) {
	if t == nil {
		return
	}
	if depth == len(d.levelWidths) {
		d.levelWidths = append(d.levelWidths, 0)
	}
	d.levelWidths[depth] = max(d.levelWidths[depth], t.width())
	if t.leaf != nil {
		d.leaves++
		d.heaviest = max(d.heaviest, t.weight)
		d.weightWidth = max(d.weightWidth, textWidth(units.Number(t.weight)))
		d.codeWidth = max(d.codeWidth, textWidth(t.leaf.Code))
	}
	d.measure(t.children[0], depth+1)
	d.measure(t.children[1], depth+1)
}

// levelX returns the left edge of the nodes at a depth.
func (d *drawing) levelX(depth int) int {
	x := margin
	for _, width := range d.levelWidths[:depth] {
		x += width + edgeWidth
	}
	return x
}

func (d *drawing) codeX() int { return d.tableX + d.weightWidth + gap + textWidth("100.00%") + gap }
func (d *drawing) barX() int  { return d.codeX() + d.codeWidth + gap }

// node draws a subtree and returns the height of its root's centre, which is midway between its children.
func (d *drawing) node(t *Tree, depth int) int {
	var bits, ys []int
	for bit, child := range t.children {
		if child != nil {
			bits, ys = append(bits, bit), append(ys, d.node(child, depth+1))
		}
	}
	x, y, class := d.levelX(depth), margin+headHeight+d.rowsDrawn*d.rowHeight+d.rowHeight/2, "inner"
	if len(ys) > 0 {
		y = (ys[0] + ys[len(ys)-1]) / 2
	}
	for i, childY := range ys {
		d.edge(x+t.width(), y, d.levelX(depth+1), childY, bits[i])
	}
	if t.leaf != nil {
		class = "leaf"
		d.leafRow(t.leaf, x+t.width(), y)
	}
	d.printf(`<rect class="%s" x="%d" y="%d" width="%d" height="%d" rx="%d"/>`,
		class, x, y-nodeHeight/2, t.width(), nodeHeight, nodeHeight/2)
	d.text("label", "middle", x+t.width()/2, y, t.label())
	return y
}

func (d *drawing) edge(fromX, fromY, toX, toY, bit int) {
	d.printf(`<path class="edge" d="M%d %dH%dV%dH%d"/>`, fromX, fromY, toX-edgeWidth*2/3, toY, toX)
	d.text("bit", "middle", toX-edgeWidth/3, toY-8, fmt.Sprint(bit))
}

func (d *drawing) leafRow(leaf *Leaf, x, y int) {
	d.rowsDrawn++
	d.printf(`<path class="leader" d="M%d %dH%d"/>`, x, y, d.tableX-gap/2)
	share, bar := 0.0, 0.0
	if leaf.Weight > 0 {
		share, bar = leaf.Weight/d.total, max(1, barWidth*leaf.Weight/d.heaviest)
	}
	d.row("cell", y, units.Number(leaf.Weight), fmt.Sprintf("%.2f%%", 100*share), leaf.Code)
	d.printf(`<rect class="bar" x="%d" y="%d" width="%.1f" height="10"/>`, d.barX(), y-5, bar)
}

func (d *drawing) row(class string, y int, weight, share, code string) {
	d.text(class, "end", d.tableX+d.weightWidth, y, weight)
	d.text(class, "end", d.codeX()-gap, y, share)
	d.text(class, "start", d.codeX(), y, code)
}

// text draws s with its vertical centre at y. Not every renderer knows dominant-baseline, so it moves the baseline.
func (d *drawing) text(class, anchor string, x, y int, s string) {
	d.printf(`<text class="%s" text-anchor="%s" x="%d" y="%d.5">%s</text>`, class, anchor, x, y+4, html.EscapeString(s))
}

func (d *drawing) printf(format string, args ...any) { fmt.Fprintf(&d.Builder, format+"\n", args...) }
