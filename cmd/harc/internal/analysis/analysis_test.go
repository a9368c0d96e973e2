package analysis

import (
	"bytes"
	"errors"
	"flag"
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"strings"
	"sync/atomic"
	"testing"
	"testing/iotest"

	"pgregory.net/rapid"

	"github.com/harc-format/harc/codec/huffman"
)

func init() {
	if err := flag.Set("rapid.seed", "1"); err != nil { // the command line can still choose another
		panic(err)
	}
}

func analyze(t rapid.TB, list string) *Report {
	t.Helper()
	alphabet, err := ParseWeights(list)
	if err != nil {
		t.Fatal(err)
	}
	report, err := Analyze(alphabet, true)
	if err != nil {
		t.Fatal(err)
	}
	return report
}

func TestKnownValues(t *testing.T) {
	for list, want := range map[string][4]float64{ // fixed, Shannon-Fano, Huffman, saving
		"a=45000,b=13000,c=12000,d=16000,e=9000,f=5000": {300000, 224000, 224000, 76.0 / 300},
		".35,.1,.2,.2,.15":            {3, 2.25, 2.25, 0.25},
		"A=9, B=1, C=1, D=1, E=0,":    {24, 17, 17, 7.0 / 24},
		"a=15,b=7,c=6,d=6,e=5":        {117, 89, 87, 30.0 / 117},
		"x=1/2,y=1/4,==1/8, =1.25e-1": {2, 1.75, 1.75, 0.125},
		"alone=7":                     {7, 7, 7, 0},
	} {
		r := analyze(t, list)
		if got := [4]float64{r.FixedBits, r.ShannonFanoBits, r.HuffmanBits, r.Saving}; got != want {
			t.Errorf("%s: got %v, want %v", list, got, want)
		}
	}
}

func TestLimitCostsBitsOnADeepTree(t *testing.T) {
	var weights []string
	for a, b := 1, 1; len(weights) < 20; a, b = b, a+b {
		weights = append(weights, fmt.Sprint(a))
	}
	r := analyze(t, strings.Join(weights, ","))
	if deepest := r.Symbols[len(r.Symbols)-1].Length; deepest != 19 || r.LimitedBits <= r.HuffmanBits {
		t.Errorf("deepest code %d, Huffman %v bits, limited %v", deepest, r.HuffmanBits, r.LimitedBits)
	}
}

func TestCodesKeepTheirOrder(t *testing.T) {
	weight := rapid.Map(rapid.Float64Range(minWeight, maxWeight), func(w float64) string { return fmt.Sprint(w) })
	rapid.Check(t, func(t *rapid.T) {
		r := analyze(t, strings.Join(rapid.SliceOfN(weight, 2, 40).Draw(t, "weights"), ","))
		const slack = 1 + 1e-9
		merged := 0.0
		for _, step := range r.Steps {
			merged += step.Weight
		}
		if r.EntropyBits > r.HuffmanBits*slack || r.HuffmanBits > (r.EntropyBits+r.Total)*slack ||
			r.HuffmanBits > min(r.ShannonFanoBits, r.LimitedBits, r.FixedBits)*slack || math.Abs(merged/r.HuffmanBits-1) > 1e-9 {
			t.Fatalf("%+v", r)
		}
	})
}

func TestBadWeights(t *testing.T) {
	for list, want := range map[string]string{
		"": "no valid weight", "a": "no valid weight", "a=-1": "no valid weight", "a=1/0": "no valid weight",
		"a=0x10": "no valid weight", "a=NaN": "no valid weight", "a=1e99": "no valid weight", "a=0,35": "not a comma",
		"=1": "no name", "a=1,a=2": "twice", "a=0": "all weights are 0", strings.Repeat("1,", maxSymbols+1): "limit",
	} {
		if _, err := ParseWeights(list); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.20s: got %v, want %s", list, err, want)
		}
	}
}

func TestCountSeesEveryByteOnce(t *testing.T) {
	data := make([]byte, 3*chunkSize+1)
	if _, err := rand.NewChaCha8([32]byte{}).Read(data); err != nil {
		t.Fatal(err)
	}
	for _, size := range []int{0, 1, chunkSize, len(data)} {
		var want huffman.Histogram
		for _, b := range data[:size] {
			want[b]++
		}
		var reported atomic.Int64
		progress := func(n int64) { reported.Add(n) }
		streamed, err1 := Count(iotest.HalfReader(bytes.NewReader(data[:size])), 3, progress)
		sought, err2 := CountAt(bytes.NewReader(data[:size]), 3, progress)
		if err := errors.Join(err1, err2); err != nil || *streamed != want || *sought != want || reported.Load() != 2*int64(size) {
			t.Errorf("%d bytes: wrong counts, %d bytes reported, or error %v", size, reported.Load(), err)
		}
	}
}

func TestCountReportsReadErrors(t *testing.T) {
	r := io.MultiReader(strings.NewReader("abc"), iotest.ErrReader(io.ErrClosedPipe))
	if _, err := Count(r, 2, func(int64) {}); !errors.Is(err, io.ErrClosedPipe) {
		t.Errorf("got %v", err)
	}
}
