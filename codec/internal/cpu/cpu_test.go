package cpu

import "testing"

func TestChoose(t *testing.T) {
	avx2, avx512, neon := []Tier{Portable, AVX2}, []Tier{Portable, AVX2, AVX512}, []Tier{Portable, NEON}
	for _, c := range []struct {
		forced    string
		supported []Tier
		want      Tier
		refused   bool
	}{
		{"", avx2, AVX2, false},
		{"", neon, NEON, false},
		{"portable", avx512, Portable, false},
		{"portable", neon, Portable, false},
		{"avx2", avx512, AVX2, false},
		{"avx512", avx512, AVX512, false},
		{"neon", neon, NEON, false},
		{"avx512", avx2, AVX2, true},
		{"avx2", neon, NEON, true},
		{"neon", avx512, AVX512, true},
		{"neon", []Tier{Portable}, Portable, true},
		{"mmx", avx2, AVX2, true},
	} {
		got, err := choose(c.forced, c.supported)
		if got != c.want || (err != nil) != c.refused {
			t.Errorf("choose(%q, %v) = %s, %v; want %s, refused %t", c.forced, c.supported, got, err, c.want, c.refused)
		}
	}
}
