//go:build !purego

package cpu

import "github.com/klauspost/cpuid/v2"

func assemblyTiers() []Tier {
	if hasNEON(&cpuid.CPU) {
		return []Tier{NEON}
	}
	return nil
}

// hasNEON reports whether a CPU has Advanced SIMD.
//
// cpuid can ask Linux, macOS and FreeBSD. On Windows and the other systems it reports no features, not even floating
// point, without which no Go program runs. Such a report counts as a yes, because Go's own runtime uses Advanced SIMD
// on every arm64 system without asking.
func hasNEON(c *cpuid.CPUInfo) bool { return c.Has(cpuid.ASIMD) || !c.Has(cpuid.FP) }
