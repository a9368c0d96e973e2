package main

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/harc-format/harc/codec"
)

// encodeAll returns the stored size of data, and the time that encoding it took on one core.
func encodeAll(data []byte, level int) (size int, took time.Duration, err error) {
	encoder, err := codec.NewEncoder(codec.LZ, level)
	if err != nil {
		return 0, 0, err
	}
	size, took = encodeWith(encoder, data)
	return size, took, nil
}

func encodeWith(encoder *codec.Encoder, data []byte) (size int, took time.Duration) {
	// The buffers are touched beforehand, so that page faults are not measured.
	window, stored := []byte(nil), bytes.Repeat([]byte{1}, encoder.WindowSize()+2*codec.MaxBlockSize)
	position := 0
	for frame := range slices.Chunk(data, encoder.WindowSize()) {
		window = append(window[:0], frame...)
		start := time.Now()
		stored = encoder.Encode(stored[:0], window, []codec.Piece{{Size: len(frame), Position: int64(position)}})
		took += time.Since(start)
		size, position = size+len(stored), position+len(frame)
	}
	return size, took
}

// benchEncode compares encoding on one core, in memory. zstd gets each file whole, with its sliding window.
func benchEncode(s *setup) error {
	files, err := s.largeFiles()
	if err != nil {
		return err
	}
	for _, level := range []int{1, 3} {
		startTable(fmt.Sprintf("Encoding at level %d", level), "File", "harc MB/s", "libzstd MB/s", "Speed ratio", "Size ratio")
		var speeds, sizes []float64
		for _, f := range files {
			var size, peerSize int
			own := time.Hour
			peer, err := bestTimes(s.rounds, func() error {
				stored, err := zstdCompress(f.data, level)
				peerSize = len(stored)
				return err
			}, func() (err error) {
				var took time.Duration
				size, took, err = encodeAll(f.data, level)
				own = min(own, took)
				return err
			})
			if err != nil {
				return err
			}
			speed, ratio := peer[0].Seconds()/own.Seconds(), float64(size)/float64(peerSize)
			speeds, sizes = append(speeds, speed), append(sizes, ratio)
			printRow(f.name, megabytesPerSecond(len(f.data), own), megabytesPerSecond(len(f.data), peer[0]),
				times(speed), fmt.Sprintf("%.3fx", ratio))
		}
		printRow("Geometric mean", "", "", times(geometricMean(speeds)), fmt.Sprintf("%.3fx", geometricMean(sizes)))
	}
	return nil
}

// benchExtremes encodes the data on which match finders waste the most time, in two sizes to show that time is linear.
func benchExtremes(s *setup) error {
	const size = 16 << 20
	files, err := s.largeFiles()
	if err != nil {
		return err
	}
	var compressed []byte
	for _, f := range files {
		stored, err := zstdCompress(f.data, 3)
		if err != nil {
			return err
		}
		compressed = append(compressed, stored...)
	}
	r := rand.New(rand.NewPCG(1, 0))
	noise := make([]byte, size)
	for i := range noise {
		noise[i] = byte(r.Uint32())
	}
	brokenRuns := make([]byte, size)
	for i := 0; i < size; i += 1 + r.IntN(200) {
		brokenRuns[i] = 1
	}

	levels := []int{1, 3, 6, 9}
	startTable("Encoding extreme data on one core: MB/s on 4 MiB, and on 16 MiB",
		"Data", "Level 1", "Level 3", "Level 6", "Level 9", "Largest size")
	for _, f := range []dataFile{
		{"random bytes", noise},
		{"output of zstd", compressed[:min(size, len(compressed))]},
		{"zeros", make([]byte, size)},
		{"period 7", bytes.Repeat([]byte("abcdefg"), size/7)},
		{"runs of 1 to 200 zeros", brokenRuns},
	} {
		row, largest := []string{f.name}, 0
		for _, level := range levels {
			_, quarter, err := encodeAll(f.data[:len(f.data)/4], level)
			if err != nil {
				return err
			}
			stored, whole, err := encodeAll(f.data, level)
			if err != nil {
				return err
			}
			largest = max(largest, stored)
			row = append(row, megabytesPerSecond(len(f.data)/4, quarter)+", "+megabytesPerSecond(len(f.data), whole))
		}
		printRow(append(row, fmt.Sprintf("%.3f%%", 100*float64(largest)/float64(len(f.data))))...)
	}
	return nil
}
