package main

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
)

// tracedProgram is the program internal/traced, built for arm64.
type tracedProgram struct {
	path         string
	functions    map[string]uint32 // their addresses
	instructions map[uint32]*instruction
	logged       string // the ranges of addresses of the functions that count, as qemu takes them
}

type instruction struct {
	text     string // for llvm-mca
	function uint32 // the address of the function that it is in
	callee   string // if it is a direct call
}

const instructionSize = 4

func buildTraced(folder string) (*tracedProgram, error) {
	path := filepath.Join(folder, "traced")
	build := exec.Command("go", "build", "-o", path, "./internal/traced")
	build.Env = append(os.Environ(), "GOOS=linux", "GOARCH=arm64", "CGO_ENABLED=0")
	if err := passThrough(build); err != nil {
		return nil, fmt.Errorf("building for arm64: %w", err)
	}
	listing, err := exec.Command("llvm-objdump-19", "--disassemble", "--no-show-raw-insn", path).Output()
	if err != nil {
		return nil, fmt.Errorf("llvm-objdump-19: %w", err)
	}
	return parseListing(path, string(listing)), nil
}

// parseListing reads a disassembly, in which a line "ADDRESS <NAME>:" starts a function, and a line
// "ADDRESS:\tMNEMONIC\tOPERANDS" is an instruction.
func parseListing(path, listing string) *tracedProgram {
	p := &tracedProgram{path: path, functions: map[string]uint32{}, instructions: map[uint32]*instruction{}}
	var function uint32
	counted := false
	for line := range strings.Lines(listing) {
		first, rest, _ := strings.Cut(strings.TrimSpace(line), " ")
		address, err := strconv.ParseUint(strings.TrimSuffix(first, ":"), 16, 32)
		if err != nil {
			continue
		}
		if !strings.HasSuffix(first, ":") {
			name := strings.Trim(rest, "<>:")
			function, p.functions[name] = uint32(address), uint32(address)
			switch {
			case isCounted(name) && !counted:
				p.logged += fmt.Sprintf("%#x..", address)
			case !isCounted(name) && counted:
				p.logged += fmt.Sprintf("%#x,", address-1)
			}
			counted = isCounted(name)
			continue
		}
		if !counted {
			continue
		}
		mnemonic, operands, _ := strings.Cut(strings.TrimSpace(rest), "\t")
		i := &instruction{text: forModel(mnemonic, operands), function: function}
		if _, target, ok := strings.Cut(operands, "<"); ok && mnemonic == "bl" {
			i.callee = strings.TrimSuffix(target, ">")
		}
		p.instructions[uint32(address)] = i
	}
	if counted {
		p.logged += "0xffffffff"
	}
	p.logged = strings.TrimSuffix(p.logged, ",")
	return p
}

// trace runs the program on a tier. It returns the address of each instruction that the main thread executed outside
// the runtime, and what the program wrote.
func (p *tracedProgram) trace(tier string, arguments []string, input []byte) (trace []uint32, output []byte, err error) {
	logName := p.path + ".log"
	flags := []string{"-d", "in_asm,exec,nochain", "-dfilter", p.logged, "-D", logName, p.path}
	cmd := exec.Command("qemu-aarch64", append(flags, arguments...)...)
	cmd.Env = append(os.Environ(), "HARC_KERNEL="+tier, "GOGC=off", "GODEBUG=asyncpreemptoff=1")
	cmd.Stdin, cmd.Stderr = bytes.NewReader(input), os.Stderr
	if output, err = cmd.Output(); err != nil {
		return nil, nil, fmt.Errorf("qemu-aarch64: %w", err)
	}
	log, err := os.Open(logName)
	if err != nil {
		return nil, nil, err
	}
	trace, err = readTrace(log)
	return trace, output, errors.Join(err, log.Close(), os.Remove(logName))
}

// readTrace reads the log of qemu, which works in blocks of instructions. When it first meets a block it writes a line
// "IN: NAME", and a line "0xADDRESS: ..." for each instruction. Each time it runs one, it writes
// "Trace THREAD: HOST [BASE/ADDRESS/FLAGS/FLAGS] NAME".
func readTrace(log io.Reader) (trace []uint32, err error) {
	blocks := map[uint32][]uint32{}
	var block []uint32
	lines := bufio.NewScanner(log)
	for err == nil && lines.Scan() {
		var address uint32
		switch line := lines.Text(); {
		case strings.HasPrefix(line, "Trace 0:"):
			address, err = hexBetween(line, "/", "/")
			trace = append(trace, blocks[address]...)
		case strings.HasPrefix(line, "IN:"):
			block = nil
		case strings.HasPrefix(line, "0x"):
			address, err = hexBetween(line, "x", ":")
			block = append(block, address)
			blocks[block[0]] = block
		case strings.HasPrefix(line, "OBJD"):
			err = errors.New("this qemu was built without a disassembler")
		}
	}
	return trace, errors.Join(err, lines.Err())
}

func hexBetween(line, before, after string) (uint32, error) {
	_, rest, _ := strings.Cut(line, before)
	digits, _, _ := strings.Cut(rest, after)
	n, err := strconv.ParseUint(digits, 16, 32)
	return uint32(n), err
}

// isCounted reports whether a function counts as the codec's work. The runtime does only where it copies, clears or
// compares memory; the rest depends on timing, or is allocation that a decoder or encoder needs only once.
func isCounted(function string) bool {
	name, inRuntime := strings.CutPrefix(strings.TrimPrefix(function, "internal/"), "runtime")
	return !inRuntime || strings.HasPrefix(name, ".mem") || strings.HasPrefix(name, ".duff")
}

// pathThrough returns the instructions of a trace that ran in the calls of a function, in order.
func (p *tracedProgram) pathThrough(trace []uint32, function string) ([]string, error) {
	entry, ok := p.functions[function]
	if !ok {
		return nil, fmt.Errorf("the program has no function %s", function)
	}
	var path []uint32
	for {
		start := slices.Index(trace, entry)
		if start < 1 {
			break
		}
		size := slices.Index(trace[start:], trace[start-1]+instructionSize)
		if size < 0 {
			return nil, fmt.Errorf("%s does not return", function)
		}
		var err error
		if path, err = p.appendCall(path, trace[start:start+size]); err != nil {
			return nil, err
		}
		trace = trace[start+size:]
	}
	if len(path) == 0 {
		return nil, fmt.Errorf("%s did not run", function)
	}
	texts := make([]string, len(path))
	for i, address := range path {
		texts[i] = p.instructions[address].text
	}
	return texts, nil
}

func (p *tracedProgram) appendCall(path, call []uint32) ([]uint32, error) {
	for len(call) > 0 {
		address, skip := call[0], 1
		i, ok := p.instructions[address]
		switch {
		case !ok:
			return nil, fmt.Errorf("the program has no instruction at %#x", address)
		case strings.HasPrefix(i.callee, "runtime.morestack"):
			// The function was interrupted in its prologue, and will start again.
			for path[len(path)-1] != i.function {
				path = path[:len(path)-1]
			}
			path, skip = path[:len(path)-1], slices.Index(call, i.function)
		case !isCounted(i.callee):
			skip = slices.Index(call, address+instructionSize)
		default:
			path = append(path, address)
		}
		if skip < 0 {
			return nil, fmt.Errorf("%s does not return", i.callee)
		}
		call = call[skip:]
	}
	return path, nil
}
