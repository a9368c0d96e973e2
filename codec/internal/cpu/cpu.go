// Package cpu chooses the tier of kernels that the codec runs.
package cpu

import (
	"fmt"
	"os"
	"slices"
)

// Tier is a set of kernels.
type Tier uint8

// The tiers. Each but the first belongs to one architecture.
const (
	Portable Tier = iota // plain Go
	AVX2                 // AVX2, BMI1, BMI2, LZCNT, POPCNT and MOVBE
	AVX512               // those, and AVX-512 F, BW, CD, DQ, VL, VBMI, VBMI2 and BITALG
	NEON                 // arm64 with Advanced SIMD
)

// forceVariable names the environment variable that forces a tier.
const forceVariable = "HARC_KERNEL"

var names = [...]string{Portable: "portable", AVX2: "avx2", AVX512: "avx512", NEON: "neon"}

// String returns the name by which HARC_KERNEL knows the tier.
func (t Tier) String() string { return names[t] }

// Active is the tier in use. Only tests assign to it, and only while no kernel runs.
var Active, errForced = choose(os.Getenv(forceVariable), Supported())

// AMD chooses, within an x86 tier, the kernels that suit AMD's CPUs. Those have slow gathers, and wait more on chains of vector
// instructions than on their number. Either choice runs on any CPU of the tier, and tests assign to it as they do to Active.
var AMD bool

// Wide says that the CPU starts so many instructions at once that the tier AVX2 gains from overlapping two chains of them, though
// that takes more. Tests assign to it as they do to AMD.
var Wide bool

// Err says why HARC_KERNEL was not followed, if it names a tier that is unknown or cannot run here.
func Err() error { return errForced }

// Supported lists the tiers that this build can run on this CPU, from slowest to fastest.
func Supported() []Tier { return append([]Tier{Portable}, assemblyTiers()...) }

func choose(forced string, supported []Tier) (Tier, error) {
	best := supported[len(supported)-1]
	if forced == "" {
		return best, nil
	}
	i := slices.Index(names[:], forced)
	switch {
	case i < 0:
		return best, fmt.Errorf("%s=%q is not a kernel: use portable, avx2, avx512 or neon", forceVariable, forced)
	case !slices.Contains(supported, Tier(i)):
		return best, fmt.Errorf("%s=%s cannot run on this CPU or in this build: the best kernel here is %s",
			forceVariable, forced, best)
	}
	return Tier(i), nil
}
