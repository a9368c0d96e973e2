package cpu

import "testing"

func TestChoose(t *testing.T) {
	for _, c := range []struct {
		forced     string
		best, want Tier
		refused    bool
	}{
		{"", AVX2, AVX2, false},
		{"portable", AVX512, Portable, false},
		{"avx2", AVX512, AVX2, false},
		{"avx512", AVX512, AVX512, false},
		{"avx512", AVX2, AVX2, true},
		{"neon", AVX2, AVX2, true},
	} {
		got, err := choose(c.forced, c.best)
		if got != c.want || (err != nil) != c.refused {
			t.Errorf("choose(%q, %s) = %s, %v; want %s, refused %t", c.forced, c.best, got, err, c.want, c.refused)
		}
	}
}
