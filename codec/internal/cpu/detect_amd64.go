//go:build !purego

package cpu

import "github.com/klauspost/cpuid/v2"

func init() {
	AMD = cpuid.CPU.IsVendor(cpuid.AMD)
	// GFNI tells Intel's newer cores from Skylake and its kin, which start four instructions at once.
	Wide = AMD || cpuid.CPU.Supports(cpuid.GFNI)
}

func assemblyTiers() []Tier {
	if !cpuid.CPU.Supports(cpuid.AVX2, cpuid.BMI1, cpuid.BMI2, cpuid.LZCNT, cpuid.POPCNT, cpuid.MOVBE) {
		return nil
	}
	if !cpuid.CPU.Supports(cpuid.AVX512F, cpuid.AVX512BW, cpuid.AVX512CD, cpuid.AVX512DQ, cpuid.AVX512VL,
		cpuid.AVX512VBMI, cpuid.AVX512VBMI2, cpuid.AVX512BITALG) {
		return []Tier{AVX2}
	}
	return []Tier{AVX2, AVX512}
}
