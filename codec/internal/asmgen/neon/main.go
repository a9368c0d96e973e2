// Command neon generates the arm64 kernels of packages huffman, lz and numbers. The Go files that declare them state
// their contracts. avo has no arm64, so this generator prints Go's assembly language itself.
//
// The offsets of fields and the values of constants come from go_asm.h, which the Go compiler writes for each package,
// and go vet checks the offsets of arguments.
package main

//go:generate go run .

import (
	"log"
	"os"
)

func main() {
	for path, kernels := range map[string]func(){
		"../../../huffman/decode_neon_arm64.s": decodeKernel,
		"../../../huffman/table_neon_arm64.s":  fillKernel,
		"../../lz/expand_neon_arm64.s":         expandKernel,
		"../../lz/copy_neon_arm64.s":           copyKernel,
		"../../lz/greedy_neon_arm64.s":         greedyKernels,
		"../../numbers/kernels_neon_arm64.s":   numbersKernels,
	} {
		if err := os.WriteFile(path, assemble(kernels), 0o666); err != nil {
			log.Fatalln(err)
		}
	}
}
