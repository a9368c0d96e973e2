package analysis

import (
	"fmt"
	"strconv"

	"github.com/harc-format/harc/cmd/harc/internal/table"
	"github.com/harc-format/harc/cmd/harc/internal/units"
	"github.com/harc-format/harc/codec/huffman"
)

// barWidth is the number of columns in the bar of the heaviest symbol.
const barWidth = 24

// Text returns the report for a terminal: the symbols, the steps if it has them, the tree if asked for, and the totals.
func (r *Report) Text(withTree bool) string {
	if len(r.Symbols) == 0 {
		return "The input is empty: there are no symbols to code, and every code takes 0 bits.\n"
	}
	text := r.symbolTable() + "\n"
	if len(r.Steps) > 0 {
		text += r.stepTable() + "\n"
	}
	if withTree {
		text += r.Tree().Text() + "\n"
	}
	return text + r.totalTable() + "\n" + r.conclusion()
}

func (r *Report) symbolTable() string {
	rows := [][]string{{"symbol", "count", "share", "bits", "code"}}
	for _, s := range r.Symbols {
		rows = append(rows, []string{s.Label, units.Number(s.Count), fmt.Sprintf("%.2f%%", 100*s.Share),
			strconv.Itoa(s.Length), s.Code, table.Bar(s.Count/r.Symbols[0].Count, barWidth)})
	}
	return table.Format("<>>><<", rows)
}

func (r *Report) stepTable() string {
	rows := [][]string{{"step", "lightest", "", "next lightest", "", "merged"}}
	for i, s := range r.Steps {
		rows = append(rows, []string{"#" + strconv.Itoa(i+1), s.Left.String(), "+", s.Right.String(), "=", units.Number(s.Weight)})
	}
	return table.Format("<<<<<>", rows)
}

func (n Node) String() string {
	name := n.Label
	if n.Step > 0 {
		name = "#" + strconv.Itoa(n.Step)
	}
	return name + " (" + units.Number(n.Weight) + ")"
}

func (r *Report) totalTable() string {
	rows := [][]string{{"code", "total bits", "a symbol", "saving"}}
	add := func(name string, bits float64) {
		rows = append(rows, []string{name, units.Number(bits), fmt.Sprintf("%.4f", bits/r.Total),
			fmt.Sprintf("%.2f%%", 100*(r.FixedBits-bits)/r.FixedBits)})
	}
	add("fixed length", r.FixedBits)
	add("entropy (the lower bound)", r.EntropyBits)
	add("Shannon-Fano", r.ShannonFanoBits)
	add("Huffman", r.HuffmanBits)
	add(fmt.Sprintf("Huffman, at most %d bits", huffman.MaxCodeLength), r.LimitedBits)
	if r.EnglishBits != nil {
		add("built-in English", *r.EnglishBits)
	}
	return table.Format("<>>>", rows)
}

func (r *Report) conclusion() string {
	text := fmt.Sprintf("Huffman coding takes %.4g bits a symbol and saves %.4g%% against a fixed-length code.\n",
		r.BitsPerSymbol, 100*r.Saving)
	if r.counted {
		text += fmt.Sprintf("Against the input's 8 bits a byte it saves %.4g%%.\n", 100*(1-r.BitsPerSymbol/8))
	}
	return text
}
