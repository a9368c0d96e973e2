package codetree

import (
	"encoding/xml"
	"fmt"
	"slices"
	"testing"
)

func TestText(t *testing.T) {
	got := New([]Leaf{{"b", "10", 2}, {"a", "0", 1500}, {"c", "11", 0.5}}).Text()
	const want = `(1,502.5)
├─0 a  1,500  0
└─1 (2.5)
    ├─0 b  2  10
    └─1 c  0.5  11
`
	if got != want {
		t.Errorf("got\n%swant\n%s", got, want)
	}
}

type picture struct {
	Width  float64  `xml:"width,attr"`
	Height float64  `xml:"height,attr"`
	Texts  []string `xml:"text"`
	Boxes  []box    `xml:"rect"`
}

type box struct {
	X      float64 `xml:"x,attr"`
	Y      float64 `xml:"y,attr"`
	Width  float64 `xml:"width,attr"`
	Height float64 `xml:"height,attr"`
}

func (a box) overlaps(b box) bool {
	return a.X < b.X+b.Width && b.X < a.X+a.Width && a.Y < b.Y+b.Height && b.Y < a.Y+a.Height
}

func TestSVGShowsEveryLeafWithoutOverlap(t *testing.T) {
	var full []Leaf
	for i := range 256 {
		full = append(full, Leaf{fmt.Sprint("s", i), fmt.Sprintf("%08b", i), float64(i * i * i)})
	}
	const title = `</text><script>"&"</script>`
	for _, leaves := range [][]Leaf{nil, {{"<", "0", 1}}, {{"&amp;", "0", 3}, {"]]>", "10", 1}, {"日本", "11", 0}}, full} {
		var p picture
		if err := xml.Unmarshal([]byte(New(leaves).SVG(title)), &p); err != nil {
			t.Fatal(err)
		}
		for _, leaf := range append(leaves, Leaf{Label: title, Code: "code"}) {
			if !slices.Contains(p.Texts, leaf.Label) || !slices.Contains(p.Texts, leaf.Code) {
				t.Errorf("%v is not shown as text", leaf)
			}
		}
		boxes := p.Boxes[1:] // the first is the background
		for i, b := range boxes {
			if b.X+b.Width > p.Width || b.Y+b.Height > p.Height || slices.ContainsFunc(boxes[:i], b.overlaps) {
				t.Fatalf("%d leaves: %v overlaps another box or the edge", len(leaves), b)
			}
		}
	}
}
