package main

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"time"

	libzstd "github.com/DataDog/zstd"
	"github.com/harc-format/harc/archive"
	"github.com/harc-format/harc/codec"
)

func newNumbersEncoder() (*codec.Encoder, error) {
	encoder, err := codec.NewEncoder(codec.LZ, codec.DefaultLevel)
	if err == nil {
		encoder.Numbers = true
	}
	return encoder, err
}

// benchNumbers compares the codec with libzstd at level 3 on arrays of numbers, on one core and in memory.
func benchNumbers(s *setup) error {
	files, err := s.filesOf("numbers")
	if err != nil {
		return err
	}
	encoder, err := newNumbersEncoder()
	if err != nil {
		return err
	}
	startTable("Numbers on one core, "+s.tier, "File", "Decoding, MB/s", "libzstd", "Ratio", "Encoding, MB/s", "libzstd", "Ratio")
	var others []float64
	for _, f := range files {
		decoding, peerDecoding, err := timeDecoding(f.data, true, newZstdDecoder())
		if err != nil {
			return err
		}
		encoding, peer, stored := time.Hour, libzstd.NewCtx(), make([]byte, libzstd.CompressBound(len(f.data)))
		best, err := bestTimes(s.rounds, func() error {
			_, err := peer.CompressLevel(stored, f.data, 3)
			return err
		}, func() error {
			_, took := encodeWith(encoder, f.data)
			encoding = min(encoding, took)
			return nil
		})
		if err != nil {
			return err
		}
		row := []string{f.name}
		for _, pair := range [][2]time.Duration{{decoding, peerDecoding}, {encoding, best[0]}} {
			row = append(row, megabytesPerSecond(len(f.data), pair[0]), megabytesPerSecond(len(f.data), pair[1]), times(pair[1].Seconds()/pair[0].Seconds()))
		}
		printRow(row...)
		if !strings.HasPrefix(f.name, "weights") {
			others = append(others, peerDecoding.Seconds()/decoding.Seconds())
		}
	}
	printRow("Geometric mean, without weights", "", "", times(geometricMean(others)), "", "", "")
	return nil
}

// benchNumberSizes gives sizes as shares of those of zstd -3, and the speeds of the slower peers. It takes a file whose name starts
// with "sound" as 16-bit samples of one channel.
func benchNumberSizes(s *setup) error {
	files, err := s.filesOf("numbers")
	if err != nil {
		return err
	}
	encoder, err := newNumbersEncoder()
	if err != nil {
		return err
	}
	const samples = "--force-raw-format --endian=little --sign=signed"
	startTable("Numbers: sizes, and MB/s to encode and decode", "File", "zstd -3, bytes", "harc", "harc --numbers", "xz -6", "flac")
	for _, f := range files {
		zstd, _, err := filterThrough("zstd -3 -c", f.data)
		if err != nil {
			return err
		}
		share := func(size int) string { return fmt.Sprintf("%.3f", float64(size)/float64(len(zstd))) }
		plain, _, err := encodeAll(f.data, codec.DefaultLevel)
		if err != nil {
			return err
		}
		size, _ := encodeWith(encoder, f.data)
		row := []string{f.name, fmt.Sprint(len(zstd)), share(plain), fmt.Sprintf("%s (%d bytes)", share(size), size)}
		peers := [][2]string{{"xz -6 -T1 -c", "xz -T1 -dc"}}
		if strings.HasPrefix(f.name, "sound") {
			peers = append(peers, [2]string{"flac -sc --no-seektable " + samples + " --channels=1 --bps=16 --sample-rate=44100 -", "flac -sdc " + samples + " -"})
		}
		for _, peer := range peers {
			stored, encoding, err := filterThrough(peer[0], f.data)
			if err != nil {
				return err
			}
			_, decoding, err := filterThrough(peer[1], stored)
			if err != nil {
				return err
			}
			megabytes := float64(len(f.data)) / 1e6
			row = append(row, fmt.Sprintf("%s (%.1f, %.0f)", share(len(stored)), megabytes/encoding.Seconds(), megabytes/decoding.Seconds()))
		}
		printRow(row...)
	}
	return nil
}

// filterThrough returns what a command prints for an input, and the CPU time that it takes.
func filterThrough(command string, input []byte) ([]byte, time.Duration, error) {
	words := strings.Fields(command)
	cmd := exec.Command(words[0], words[1:]...)
	cmd.Stdin = bytes.NewReader(input)
	output, err := cmd.Output()
	if err != nil {
		return nil, 0, fmt.Errorf("%s: %w", command, err)
	}
	return output, cmd.ProcessState.UserTime() + cmd.ProcessState.SystemTime(), nil
}

// benchNumbersElsewhere measures what --numbers costs on data that has few.
func benchNumbersElsewhere(s *setup) error {
	var tools []archiver
	for _, flags := range []string{"", "--numbers"} {
		tool := harcWith("harc "+flags, flags, "")
		tool.commands[extract], tool.commands[list], tool.commands[cat] = "", "", ""
		tools = append(tools, tool)
	}
	for _, half := range halves {
		err := s.inWorkspace(s.tmpfs, func(w workspace) error {
			outcomes, err := s.race(w, half, tools, s.rounds)
			if err != nil {
				return err
			}
			printOutcomes("Numbers on other data, "+half+", on tmpfs", tools, outcomes)
			return printLargestGrowth(filepath.Join(w.dir, "archive.0"), filepath.Join(w.dir, "archive.1"))
		})
		if err != nil {
			return err
		}
	}
	return nil
}

// printLargestGrowth compares the stored sizes of each file in two archives.
func printLargestGrowth(before, after string) error {
	old, err := storedSizes(before)
	if err != nil {
		return err
	}
	sizes, err := storedSizes(after)
	worst, most := "no file", 1.0
	for path, size := range sizes {
		if growth := float64(size) / float64(old[path]); growth > most {
			worst, most = path, growth
		}
	}
	fmt.Printf("\nThe most that a file grows: %.3f%%, for %s\n", 100*(most-1), worst)
	return err
}

func storedSizes(name string) (sizes map[string]int64, err error) {
	f, err := os.Open(name)
	if err != nil {
		return nil, err
	}
	defer func() { err = errors.Join(err, f.Close()) }()
	sizes = map[string]int64{}
	for h, err := range archive.List(context.Background(), f) {
		if err != nil {
			return nil, err
		}
		sizes[h.Path] = h.Stored
	}
	return sizes, nil
}
