package analysis

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"math/big"
	"slices"
	"strconv"
	"strings"

	"github.com/harc-format/harc/cmd/harc/internal/escape"
	"github.com/harc-format/harc/codec/huffman"
)

const (
	// maxSymbols is the size of the largest alphabet that has a code under the format's limit.
	maxSymbols = 1 << huffman.MaxCodeLength

	// maxSum bounds the sum of the scaled weights, so that a float64 holds each of them exactly.
	maxSum = 1 << 53

	// A weight that is not 0 lies between these, which keeps all sums and shares finite.
	minWeight, maxWeight = 1e-30, 1e30
)

// Alphabet is a list of symbols with weights above zero, in the order in which canonical codes are handed out.
type Alphabet struct {
	names   []string
	weights []uint64 // whole numbers, so that ties are exact
	scale   float64  // what the true weights were multiplied by
	counted bool     // the weights count the bytes of a file
}

// FromHistogram returns the alphabet of the bytes that occur.
func FromHistogram(h *huffman.Histogram) Alphabet {
	a := Alphabet{scale: 1, counted: true}
	for value, n := range h {
		if n > 0 {
			a.names = append(a.names, string([]byte{byte(value)}))
			a.weights = append(a.weights, n)
		}
	}
	return a
}

// ParseWeights reads a list such as "a=45,b=.5,c=1/3". If no weight has a name, they are called s1, s2 and so on.
// Symbols of weight 0 are left out.
func ParseWeights(list string) (Alphabet, error) {
	weights := map[string]*big.Rat{}
	for i, item := range strings.Split(strings.TrimSuffix(strings.TrimSpace(list), ","), ",") {
		name, number := "s"+strconv.Itoa(i+1), item
		if at := strings.LastIndexByte(item, '='); at >= 0 {
			name, number = cmp.Or(strings.TrimSpace(item[:at]), item[:at]), item[at+1:]
		} else if strings.Contains(list, "=") {
			return Alphabet{}, fmt.Errorf("'%s' is not of the form NAME=WEIGHT; a fraction takes a point, not a comma", item)
		}
		weight, ok := parseWeight(strings.TrimSpace(number))
		switch {
		case !ok:
			return Alphabet{}, fmt.Errorf("'%s' has no valid weight; write one such as 45, .35 or 1/3", item)
		case name == "":
			return Alphabet{}, fmt.Errorf("'%s' has no name before the =", item)
		case weights[name] != nil:
			return Alphabet{}, fmt.Errorf("the symbol '%s' is given twice", name)
		}
		weights[name] = weight
	}
	maps.DeleteFunc(weights, func(_ string, w *big.Rat) bool { return w.Sign() == 0 })
	if len(weights) == 0 {
		return Alphabet{}, errors.New("all weights are 0")
	}
	if len(weights) > maxSymbols {
		return Alphabet{}, fmt.Errorf("there are %d symbols, and the limit is %d", len(weights), maxSymbols)
	}
	return scaled(weights), nil
}

func parseWeight(s string) (*big.Rat, bool) {
	if strings.Trim(s, "0123456789./eE+-") != "" || strings.ContainsAny(s, "xXbBoO_") {
		return nil, false
	}
	weight, ok := new(big.Rat).SetString(s)
	if !ok {
		return nil, false
	}
	value, _ := weight.Float64()
	return weight, weight.Sign() == 0 || value >= minWeight && value <= maxWeight
}

// scaled turns fractions into whole numbers: exactly if their sum then stays within maxSum, and otherwise by rounding.
func scaled(weights map[string]*big.Rat) Alphabet {
	scale, sum := big.NewRat(1, 1), new(big.Rat)
	for _, w := range weights {
		missing := new(big.Rat).Mul(w, scale).Denom()
		scale.Mul(scale, new(big.Rat).SetInt(missing))
		sum.Add(sum, w)
	}
	if largest := new(big.Rat).Quo(big.NewRat(maxSum, 1), sum); scale.Cmp(largest) > 0 {
		scale = largest
	}
	var a Alphabet
	a.scale, _ = scale.Float64()
	a.names = slices.SortedFunc(maps.Keys(weights), func(x, y string) int {
		return cmp.Or(cmp.Compare(len(x), len(y)), cmp.Compare(x, y)) // s9 before s10
	})
	for _, name := range a.names {
		whole, _ := new(big.Rat).Mul(weights[name], scale).Float64()
		a.weights = append(a.weights, max(1, uint64(whole)))
	}
	return a
}

// Label returns a symbol's name as visible text.
func Label(name string) string {
	switch name {
	case " ":
		return "space"
	case `\`:
		return name
	}
	return escape.Text(name)
}
