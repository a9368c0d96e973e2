package main

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"time"
)

const (
	huffmanBatchSize = 1 << 20 // bytes that are timed at once
	huffmanRounds    = 25
)

// huffmanSample is a number of blocks, taken at even distances through a file.
type huffmanSample struct{ blocks, blockSize int }

var huffmanSamples = []huffmanSample{
	{64, 128 << 10}, // the largest blocks that zstd's coder takes
	{512, 1 << 10},  // as short as the streams of a small file
}

// benchHuffman compares Huffman coders on one core. Decoding includes building the tables and checking the input,
// and encoding includes the histogram.
func benchHuffman(s *setup) error {
	files, err := s.largeFiles()
	if err != nil {
		return err
	}
	names := []string{"harc", "zstd's HUF", "huff0"}
	coders := []huffmanCoder{new(harcHuffman), zstdHuffman{}, new(goHuff0)}
	if s.tier == "portable" {
		names[2] = "huff0, noasm"
	}
	for _, sample := range huffmanSamples {
		results := make([]huffmanResult, len(files))
		for i, f := range files {
			if results[i], err = timeHuffman(f, sample, coders); err != nil {
				return fmt.Errorf("%s: %w", f.name, err)
			}
		}
		setting := fmt.Sprintf("blocks of %d KiB, %s", sample.blockSize>>10, s.tier)
		printHuffman("Huffman decoding, "+setting, names, results, func(r huffmanResult) []time.Duration { return r.decode })
		printHuffman("Huffman encoding, "+setting, names, results, func(r huffmanResult) []time.Duration { return r.encode })
	}
	return nil
}

// huffmanResult holds each coder's times for a sample of one file.
type huffmanResult struct {
	file           string
	size           int
	encode, decode []time.Duration
}

func printHuffman(title string, names []string, results []huffmanResult, timesOf func(huffmanResult) []time.Duration) {
	columns := []string{"File", names[0] + " MB/s"}
	for _, peer := range names[1:] {
		columns = append(columns, peer+" MB/s", "Ratio")
	}
	startTable(title, columns...)
	ratios := make([][]float64, len(names)-1)
	for _, r := range results {
		own, peers := timesOf(r)[0], timesOf(r)[1:]
		row := []string{r.file, megabytesPerSecond(r.size, own)}
		for i, peer := range peers {
			ratio := peer.Seconds() / own.Seconds()
			ratios[i] = append(ratios[i], ratio)
			row = append(row, megabytesPerSecond(r.size, peer), times(ratio))
		}
		printRow(row...)
	}
	means := []string{"Geometric mean", ""}
	for _, ofPeer := range ratios {
		means = append(means, "", times(geometricMean(ofPeer)))
	}
	printRow(means...)
}

func timeHuffman(f dataFile, sample huffmanSample, coders []huffmanCoder) (huffmanResult, error) {
	r := huffmanResult{file: f.name, encode: make([]time.Duration, len(coders)), decode: make([]time.Duration, len(coders))}
	blocks, err := sample.take(f.data, coders)
	if err != nil {
		return r, err
	}
	for batch := range slices.Chunk(blocks, huffmanBatchSize/sample.blockSize) {
		var contestants []func() error
		for _, coder := range coders {
			run := newHuffmanRun(coder, batch)
			if err := errors.Join(run.encode(), run.verify()); err != nil {
				return r, err
			}
			contestants = append(contestants, run.encode, run.decode)
		}
		best, err := bestTimes(huffmanRounds, contestants...)
		if err != nil {
			return r, err
		}
		for i := range coders {
			r.encode[i] += best[2*i]
			r.decode[i] += best[2*i+1]
		}
		r.size += len(batch) * sample.blockSize
	}
	return r, nil
}

// take returns blocks from all over data, leaving out those that any coder declines.
func (s huffmanSample) take(data []byte, coders []huffmanCoder) ([][]byte, error) {
	blockSize := s.blockSize
	var blocks [][]byte
	scratch := make([]byte, 2*blockSize)
	step := max(len(data)/s.blocks, blockSize)
	for at := 0; at+blockSize <= len(data); at += step {
		block := data[at : at+blockSize]
		declined := slices.ContainsFunc(coders, func(c huffmanCoder) bool {
			_, err := c.encode(scratch, block)
			return errors.Is(err, errNotCoded)
		})
		if !declined {
			blocks = append(blocks, block)
		}
	}
	if len(blocks) == 0 {
		return nil, fmt.Errorf("it has no block of %d KiB that all coders take", blockSize>>10)
	}
	return blocks, nil
}

// huffmanRun is one coder at work on a batch of blocks, whose coded forms lie back to back as in an archive.
type huffmanRun struct {
	coder      huffmanCoder
	blocks     [][]byte
	coded, out []byte
	ends       []int // block i is coded[ends[i]:ends[i+1]]
}

func newHuffmanRun(coder huffmanCoder, blocks [][]byte) *huffmanRun {
	blockSize := len(blocks[0])
	coded, out := make([]byte, 2*len(blocks)*blockSize), make([]byte, blockSize)
	return &huffmanRun{coder, blocks, coded, out, make([]int, len(blocks)+1)}
}

func (r *huffmanRun) encode() error {
	for i, block := range r.blocks {
		size, err := r.coder.encode(r.coded[r.ends[i]:], block)
		if err != nil {
			return err
		}
		r.ends[i+1] = r.ends[i] + size
	}
	return nil
}

func (r *huffmanRun) decodeBlock(i int) error {
	return r.coder.decode(r.out, r.coded[r.ends[i]:r.ends[len(r.blocks)]], r.ends[i+1]-r.ends[i])
}

func (r *huffmanRun) decode() error {
	for i := range r.blocks {
		if err := r.decodeBlock(i); err != nil {
			return err
		}
	}
	return nil
}

func (r *huffmanRun) verify() error {
	for i, block := range r.blocks {
		if err := r.decodeBlock(i); err != nil || !bytes.Equal(r.out, block) {
			return errors.Join(errors.New("a block did not come back"), err)
		}
	}
	return nil
}
