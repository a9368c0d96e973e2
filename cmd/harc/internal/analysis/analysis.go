// Package analysis builds the Huffman code of an alphabet and compares it with other codes.
package analysis

import (
	"cmp"
	"math"
	"math/bits"
	"slices"

	"github.com/harc-format/harc/cmd/harc/internal/codetree"
	"github.com/harc-format/harc/codec/huffman"
)

// Report is the result of an analysis. Its JSON form is that of analyze --json.
type Report struct {
	Total           float64  `json:"total"`
	FixedBits       float64  `json:"fixed_bits"`
	EntropyBits     float64  `json:"entropy_bits"`
	ShannonFanoBits float64  `json:"shannon_fano_bits"`
	HuffmanBits     float64  `json:"huffman_bits"`
	LimitedBits     float64  `json:"limited_bits"`
	EnglishBits     *float64 `json:"english_bits"` // nil unless every symbol is a byte
	BitsPerSymbol   float64  `json:"bits_per_symbol"`
	Saving          float64  `json:"saving"`  // of Huffman's code against the fixed-length one, from 0 to 1
	Symbols         []Symbol `json:"symbols"` // the heaviest first
	Steps           []Step   `json:"steps,omitzero"`

	counted bool
}

// Symbol is a symbol with its code in the optimal Huffman code.
type Symbol struct {
	Label  string  `json:"symbol"`
	Byte   *byte   `json:"byte,omitempty"` // nil unless the symbol is one byte
	Count  float64 `json:"count"`
	Share  float64 `json:"share"`
	Length int     `json:"length"`
	Code   string  `json:"code"`
}

// Step is one merge of Huffman's algorithm.
type Step struct {
	Left   Node    `json:"left"`
	Right  Node    `json:"right"`
	Weight float64 `json:"weight"`
}

// Node is a symbol, or the tree that an earlier step made.
type Node struct {
	Label  string  `json:"symbol,omitempty"`
	Step   int     `json:"step,omitempty"` // counted from 1
	Weight float64 `json:"weight"`
}

// Analyze codes the alphabet. The report has Steps only if they are asked for.
func Analyze(a Alphabet, withSteps bool) (*Report, error) {
	optimal, err := huffman.Lengths(a.weights)
	if err != nil {
		return nil, err
	}
	limited, err := huffman.LimitedLengths(a.weights, huffman.MaxCodeLength)
	if err != nil {
		return nil, err
	}
	total := float64(a.sum())
	fixed := total * a.fixedLength()
	r := &Report{
		Total:           total / a.scale,
		FixedBits:       fixed / a.scale,
		EntropyBits:     a.entropy() / a.scale,
		ShannonFanoBits: a.cost(a.shannonFanoLengths()) / a.scale,
		HuffmanBits:     a.cost(optimal) / a.scale,
		LimitedBits:     a.cost(limited) / a.scale,
		counted:         a.counted,
	}
	if english, ok := a.englishLengths(); ok {
		r.EnglishBits = new(a.cost(english) / a.scale)
	}
	if total > 0 {
		r.BitsPerSymbol, r.Saving = a.cost(optimal)/total, (fixed-a.cost(optimal))/fixed
	}
	if r.Symbols, err = a.symbols(optimal); err != nil {
		return nil, err
	}
	if withSteps {
		r.Steps, err = a.steps()
	}
	return r, err
}

// Tree returns the tree of the symbols' canonical codes.
func (r *Report) Tree() *codetree.Tree {
	leaves := make([]codetree.Leaf, len(r.Symbols))
	for i, s := range r.Symbols {
		leaves[i] = codetree.Leaf{Label: s.Label, Code: s.Code, Weight: s.Count}
	}
	return codetree.New(leaves)
}

func (a Alphabet) sum() (sum uint64) {
	for _, w := range a.weights {
		sum += w
	}
	return sum
}

func (a Alphabet) cost(lengths []uint8) float64 {
	sum := 0.0
	for i, w := range a.weights {
		sum += float64(w) * float64(lengths[i])
	}
	return sum
}

// fixedLength gives a symbol that is alone one bit, as Huffman's code does.
func (a Alphabet) fixedLength() float64 {
	return float64(bits.Len(uint(max(len(a.weights), 2) - 1)))
}

func (a Alphabet) entropy() float64 {
	sum, total := 0.0, float64(a.sum())
	for _, w := range a.weights {
		sum += float64(w) * math.Log2(total/float64(w))
	}
	return sum
}

func (a Alphabet) englishLengths() ([]uint8, bool) {
	english := huffman.EnglishLengths()
	lengths := make([]uint8, len(a.names))
	for i, name := range a.names {
		if len(name) != 1 {
			return nil, false
		}
		lengths[i] = english[name[0]]
	}
	return lengths, true
}

// heaviestFirst returns the symbols' numbers by falling weight.
func (a Alphabet) heaviestFirst() []int {
	order := make([]int, len(a.weights))
	for i := range order {
		order[i] = i
	}
	slices.SortStableFunc(order, func(i, j int) int { return cmp.Compare(a.weights[j], a.weights[i]) })
	return order
}

// shannonFanoLengths follows Fano: sort by weight, cut where the two sides are closest, and repeat on each side.
func (a Alphabet) shannonFanoLengths() []uint8 {
	lengths := make([]uint8, len(a.weights))
	var split func(symbols []int, weight uint64, depth uint8)
	split = func(symbols []int, weight uint64, depth uint8) {
		if len(symbols) == 1 {
			lengths[symbols[0]] = max(depth, 1)
			return
		}
		// The next symbol joins the left side while that brings the sides closer.
		cut, left := 1, a.weights[symbols[0]]
		for left+a.weights[symbols[cut]] < weight-left {
			left += a.weights[symbols[cut]]
			cut++
		}
		split(symbols[:cut], left, depth+1)
		split(symbols[cut:], weight-left, depth+1)
	}
	if len(a.weights) > 0 {
		split(a.heaviestFirst(), a.sum(), 0)
	}
	return lengths
}

func (a Alphabet) symbols(lengths []uint8) ([]Symbol, error) {
	codes, err := huffman.CanonicalCodes(lengths)
	if err != nil {
		return nil, err
	}
	symbols, total := []Symbol{}, float64(a.sum())
	for _, i := range a.heaviestFirst() {
		weight := float64(a.weights[i])
		s := Symbol{Label: Label(a.names[i]), Count: weight / a.scale, Share: weight / total,
			Length: int(lengths[i]), Code: codes[i].String()}
		if len(a.names[i]) == 1 {
			s.Byte = new(a.names[i][0])
		}
		symbols = append(symbols, s)
	}
	return symbols, nil
}

func (a Alphabet) steps() ([]Step, error) {
	merges, err := huffman.Merges(a.weights)
	if err != nil {
		return nil, err
	}
	node := func(n int) Node {
		if n < len(a.names) {
			return Node{Label: Label(a.names[n]), Weight: float64(a.weights[n]) / a.scale}
		}
		n -= len(a.names)
		return Node{Step: n + 1, Weight: float64(merges[n].Weight) / a.scale}
	}
	steps := make([]Step, len(merges))
	for i, m := range merges {
		steps[i] = Step{node(m.Left), node(m.Right), float64(m.Weight) / a.scale}
	}
	return steps, nil
}
