//go:build !(amd64 || arm64) || purego

package numbers

// In these builds the tier is always portable, which calls no kernel.

func subtractKernel([]byte, []byte, []int8)                { panic(noKernel) }
func addKernel([]byte, []byte, []int8)                     { panic(noKernel) }
func accumulateKernel([]byte, []byte, []int8)              { panic(noKernel) }
func lowerSignsKernel([]byte, []byte)                      { panic(noKernel) }
func raiseSignsKernel([]byte, []byte)                      { panic(noKernel) }
func splitKernel(*byte, *planeSet, int, int)               { panic(noKernel) }
func joinKernel(*byte, *planeSet, int, int)                { panic(noKernel) }
func distancesKernel([]uint32, []byte, *spotSet, int, int) { panic(noKernel) }

const noKernel = "numbers: this build has no kernels"
