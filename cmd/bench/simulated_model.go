package main

import (
	"fmt"
	"os"
	"os/exec"
	"regexp"
	"strconv"
	"strings"
)

// coreModel is one of llvm-mca's models of a CPU core.
type coreModel struct{ title, cpu string }

var coreModels = []coreModel{{"N1", "neoverse-n1"}, {"V2", "neoverse-v2"}}

// A path with more instructions than all these stretches is simulated by evenly spaced stretches of it.
const stretchCount, stretchSize = 60, 600

var totalCycles = regexp.MustCompile(`Total Cycles:\s+(\d+)`)

// cycles returns how long the core takes to execute a path: instructions, in the order in which they ran.
func (m coreModel) cycles(path []string) (int, error) {
	simulated := path
	if len(path) > stretchCount*stretchSize {
		simulated = nil
		for i := range stretchCount {
			simulated = append(simulated, path[i*len(path)/stretchCount:][:stretchSize]...)
		}
	}
	cmd := exec.Command("llvm-mca-19", "-mtriple=aarch64", "-mcpu="+m.cpu, "-iterations=1",
		"-instruction-info=false", "-resource-pressure=false")
	cmd.Stdin, cmd.Stderr = strings.NewReader(strings.Join(simulated, "\n")+"\n"), os.Stderr
	report, err := cmd.Output()
	if err != nil {
		return 0, fmt.Errorf("llvm-mca-19: %w", err)
	}
	found := totalCycles.FindSubmatch(report)
	if found == nil {
		return 0, fmt.Errorf("llvm-mca-19 reports no total of cycles: %q", report)
	}
	cycles, err := strconv.Atoi(string(found[1]))
	return cycles * len(path) / len(simulated), err
}

// forModel rewrites a disassembled instruction for llvm-mca, which follows no branch and so needs no target.
// Calls and returns become jumps, because it would charge 100 cycles for a call whose instructions are in the path.
func forModel(mnemonic, operands string) string {
	switch mnemonic {
	case "bl":
		mnemonic = "b"
	case "blr":
		mnemonic = "br"
	case "ret":
		return "br x30"
	}
	if before, _, named := strings.Cut(operands, " <"); named { // the last operand is "0xADDRESS <NAME>"
		operands = before[:strings.LastIndex(before, " ")+1] + "#0"
	}
	return mnemonic + " " + operands
}
