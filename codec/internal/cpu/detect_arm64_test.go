//go:build !purego

package cpu

import (
	"os"
	"slices"
	"testing"

	"github.com/klauspost/cpuid/v2"
)

// The tests of the kernels run the tiers that Supported lists, so they would pass without neon if it were missing there.
func TestNEONRunsOnARM64(t *testing.T) {
	if got, want := Supported(), []Tier{Portable, NEON}; !slices.Equal(got, want) {
		t.Errorf("the supported tiers are %v, want %v", got, want)
	}
	if os.Getenv(forceVariable) == "" && Active != NEON {
		t.Errorf("the tier in use is %s, want neon", Active)
	}
}

func TestHasNEON(t *testing.T) {
	for _, c := range []struct {
		name     string
		features []cpuid.FeatureID
		want     bool
	}{
		{"reported", []cpuid.FeatureID{cpuid.FP, cpuid.ASIMD}, true},
		{"an empty report, as on Windows", nil, true},
		{"left out of a report", []cpuid.FeatureID{cpuid.FP}, false},
	} {
		var info cpuid.CPUInfo
		info.Enable(c.features...)
		if got := hasNEON(&info); got != c.want {
			t.Errorf("%s: got %t, want %t", c.name, got, c.want)
		}
	}
}
