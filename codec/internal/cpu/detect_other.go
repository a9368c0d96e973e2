//go:build (!amd64 && !arm64) || purego

package cpu

func assemblyTiers() []Tier { return nil }
