package main

import (
	"bytes"
	"fmt"
	"slices"
	"strconv"

	"github.com/harc-format/harc/codec"
)

const simulatedMethod = `Simulated, not measured: cycles on arm64 by llvm-mca, for compiled Go and for the neon tier.
Both run on the same sample of the large files under qemu, which lists each instruction that they execute, so branches go as the data
sends them. A long path is simulated by evenly spaced stretches of it. The models assume that every branch is predicted, every load hits
the cache, and no load waits for a store.`

// The sizes of the samples, each of which has an equal part from the middle of each large file.
const (
	decodeSampleSize = 160 << 10
	encodeSampleSize = 80 << 10
)

// A workload is one run of the program internal/traced, and the functions in it that get a row of the table.
type workload struct {
	arguments     []string
	input, output []byte
	size          int // of the data before encoding
	rows          []simulatedRow
}

// simulatedRow counts a function of the codec, with all that it calls. Both tiers enter through that function.
type simulatedRow struct{ title, function string }

// benchSimulated compares the neon tier with the portable one on models of two arm64 cores. It needs qemu-aarch64,
// llvm-objdump-19 and llvm-mca-19, and fails if the tier is not the faster one in every row.
func benchSimulated(s *setup) error {
	files, err := s.largeFiles()
	if err != nil {
		return err
	}
	workloads, err := simulatedWorkloads(files)
	if err != nil {
		return err
	}
	program, err := buildTraced(s.scratch)
	if err != nil {
		return err
	}
	columns := []string{"For each byte of data", "Instructions, Go", "neon"}
	for _, model := range coreModels {
		columns = append(columns, model.title+" cycles, Go", "neon", "Ratio")
	}
	startTable(simulatedMethod, columns...)
	var slower []string
	for _, w := range workloads {
		titles, err := w.printRows(program)
		if err != nil {
			return fmt.Errorf("%s: %w", w.rows[0].title, err)
		}
		slower = append(slower, titles...)
	}
	if len(slower) > 0 {
		return fmt.Errorf("neon is no faster than Go in %q", slower)
	}
	return nil
}

func simulatedWorkloads(files []dataFile) ([]workload, error) {
	const decodeLanes = "codec/huffman.(*Decoder).decodeLanes"
	type plan struct {
		verb        string
		method      codec.Method
		level, size int
		rows        []simulatedRow
	}
	var plans []plan
	// The size of a stream sets its number of lanes: these have 2, 4, 8, 16 and 64.
	for _, size := range []int{150, 500, 2000, 8000, 70000} {
		row := simulatedRow{fmt.Sprintf("Huffman decoding, a stream of %d bytes", size), decodeLanes}
		plans = append(plans, plan{"decode", codec.Huffman, codec.DefaultLevel, size, []simulatedRow{row}})
	}
	plans = append(plans, plan{"decode", codec.LZ, codec.DefaultLevel, decodeSampleSize, []simulatedRow{
		{"Default level: Huffman decoding", decodeLanes},
		{"Default level: offset expansion", "codec/internal/lz.(*Decoder).expandOffsets"},
		{"Default level: copy loop", "codec/internal/lz.copyBulk"},
		{"Default level: all of decoding", "codec.(*Decoder).decode"},
	}})
	for level := codec.MinLevel; level <= codec.DefaultLevel; level++ {
		finder := "codec/internal/lz.(*denseFinder).parse"
		if level == codec.MinLevel {
			finder = "codec/internal/lz.(*probeFinder).parse"
		}
		rows := []simulatedRow{{fmt.Sprintf("Finder of level %d", level), finder}}
		if level == codec.DefaultLevel {
			rows = append(rows, simulatedRow{"Default level: all of encoding", "codec.(*Encoder).Encode"})
		}
		plans = append(plans, plan{"encode", codec.LZ, level, encodeSampleSize, rows})
	}

	var workloads []workload
	for _, p := range plans {
		encoder, err := codec.NewEncoder(p.method, p.level)
		if err != nil {
			return nil, err
		}
		data := sampleOfEach(files, p.size)
		stored := encoder.Encode(nil, slices.Clone(data), []codec.Piece{{Size: len(data)}})
		w := workload{[]string{p.verb, strconv.Itoa(len(data))}, stored, data, len(data), p.rows}
		if p.verb == "encode" {
			w.arguments[1], w.input, w.output = strconv.Itoa(p.level), data, stored
		}
		workloads = append(workloads, w)
	}
	return workloads, nil
}

func sampleOfEach(files []dataFile, size int) (sample []byte) {
	for _, f := range files {
		rest := f.data[len(f.data)/2:]
		sample = append(sample, rest[:min(size/len(files), len(rest))]...)
	}
	return sample
}

// printRows returns the titles of the rows in which the neon tier is not the faster one.
func (w workload) printRows(program *tracedProgram) (slower []string, err error) {
	var traces [2][]uint32
	for i, tier := range []string{"portable", "neon"} {
		var output []byte
		if traces[i], output, err = program.trace(tier, w.arguments, w.input); err != nil {
			return nil, err
		}
		if !bytes.Equal(output, w.output) {
			return nil, fmt.Errorf("the %s tier on arm64 gives other bytes than this machine", tier)
		}
	}
	perByte := func(n int) string { return fmt.Sprintf("%.2f", float64(n)/float64(w.size)) }
	for _, row := range w.rows {
		var paths [2][]string
		for i, trace := range traces {
			if paths[i], err = program.pathThrough(trace, "github.com/harc-format/harc/"+row.function); err != nil {
				return nil, err
			}
		}
		cells := []string{row.title, perByte(len(paths[0])), perByte(len(paths[1]))}
		for _, model := range coreModels {
			var cycles [2]int
			for i, path := range paths {
				if cycles[i], err = model.cycles(path); err != nil {
					return nil, err
				}
			}
			cells = append(cells, perByte(cycles[0]), perByte(cycles[1]), times(float64(cycles[1])/float64(cycles[0])))
			if cycles[1] >= cycles[0] {
				slower = append(slower, row.title+" on "+model.title)
			}
		}
		printRow(cells...)
	}
	return slower, nil
}
