package main

import (
	"bytes"
	"fmt"
	"html"
	"math"
)

// point is one setting of a tool: its speed in MB/s and its archive's size in MB.
type point struct {
	tool, label string
	speed, size float64
}

type panel struct {
	title  string
	points []point
}

// The size of a panel, and the edges of its plot.
const (
	panelWidth, panelHeight = 460, 370
	plotLeft, plotRight     = 56.0, 440.0
	plotTop, plotBottom     = 40.0, 316.0
)

// drawChart returns an SVG of size against speed, with the panels side by side.
func drawChart(panels []panel) []byte {
	var svg bytes.Buffer
	fmt.Fprintf(&svg, `<svg xmlns="http://www.w3.org/2000/svg" width="%d" height="%d" font-family="sans-serif" font-size="12" `+
		`text-anchor="middle">`+"\n"+`<rect width="100%%" height="100%%" fill="white"/>`+"\n", panelWidth*len(panels), panelHeight)
	for i, p := range panels {
		fmt.Fprintf(&svg, `<g transform="translate(%d)">`+"\n", i*panelWidth)
		p.draw(&svg)
		svg.WriteString("</g>\n")
	}
	svg.WriteString("</svg>\n")
	return svg.Bytes()
}

func (p panel) draw(svg *bytes.Buffer) {
	slowest, fastest, smallest, largest := math.Inf(1), 0.0, math.Inf(1), 0.0
	for _, q := range p.points {
		slowest, fastest = min(slowest, q.speed/1.4), max(fastest, q.speed*1.4)
		smallest, largest = min(smallest, q.size*0.95), max(largest, q.size*1.05)
	}
	x := func(speed float64) float64 {
		return plotLeft + (plotRight-plotLeft)*math.Log(speed/slowest)/math.Log(fastest/slowest)
	}
	y := func(size float64) float64 {
		return plotBottom - (plotBottom-plotTop)*(size-smallest)/(largest-smallest)
	}
	text := func(x, y float64, color, s string) {
		fmt.Fprintf(svg, `<text x="%.0f" y="%.0f" fill="%s">%s</text>`+"\n", x, y, color, html.EscapeString(s))
	}
	line := func(x1, y1, x2, y2 float64, color string) {
		fmt.Fprintf(svg, `<path d="M%.1f %.1fL%.1f %.1f" stroke="%s"/>`+"\n", x1, y1, x2, y2, color)
	}

	const middle = (plotLeft + plotRight) / 2
	text(middle, 22, "black", "Archive size in MB: "+p.title)
	text(middle, panelHeight-14, "black", "Speed of create in MB/s (lower right is better)")
	for _, speed := range []float64{1, 3, 10, 30, 100, 300, 1000, 3000, 10000} {
		if speed > slowest && speed < fastest {
			line(x(speed), plotTop, x(speed), plotBottom, "#ddd")
			text(x(speed), plotBottom+16, "#555", fmt.Sprint(speed))
		}
	}
	step := math.Ceil((largest - smallest) / 7)
	for size := math.Ceil(smallest/step) * step; size < largest; size += step {
		line(plotLeft, y(size), plotRight, y(size), "#ddd")
		text(plotLeft-16, y(size)+4, "#555", fmt.Sprint(size))
	}

	for i, q := range p.points {
		color, labelShift, legend := "#c05000", -8.0, plotTop+18
		if q.tool == harcTool {
			color, labelShift, legend = "#0060c0", 17, plotTop+36
		}
		if i > 0 && p.points[i-1].tool == q.tool {
			line(x(p.points[i-1].speed), y(p.points[i-1].size), x(q.speed), y(q.size), color)
		} else {
			text(plotLeft+60, legend, color, q.tool)
		}
		fmt.Fprintf(svg, `<circle cx="%.1f" cy="%.1f" r="3" fill="%s"/>`+"\n", x(q.speed), y(q.size), color)
		text(x(q.speed), y(q.size)+labelShift, color, q.label)
	}
}
