package main

import (
	"cmp"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"

	"github.com/cespare/xxhash/v2"

	"github.com/harc-format/harc/codec"
)

const (
	sweepLeast = 256 << 10 // smaller files are left out
	sweepMost  = 16 << 20  // of a larger file, only this much is read
	sweepLimit = 1.05
	sweepRows  = 20
)

// sweptFile is the outcome for one file.
type sweptFile struct {
	path            string
	size, own, peer int
}

func (f sweptFile) ratio() float64 { return float64(f.own) / float64(f.peer) }

// benchSweep looks for kinds of data on which the default level is far behind zstd's, among the large files of this system.
func benchSweep(s *setup) error {
	var swept []sweptFile
	seen := map[uint64]bool{}
	visit := func(path string, d fs.DirEntry, err error) error {
		if err != nil || !d.Type().IsRegular() {
			return nil //nolint:nilerr // A system has files that its user cannot read.
		}
		data := readLargeFile(path)
		sum := xxhash.Sum64(data)
		if data == nil || seen[sum] {
			return nil
		}
		seen[sum] = true
		peer, err := zstdCompress(data, 3)
		if err != nil {
			return err
		}
		own, _, err := encodeAll(data, codec.DefaultLevel)
		swept = append(swept, sweptFile{path, len(data), own, len(peer)})
		return err
	}
	for _, root := range filepath.SplitList(s.sweep) {
		if err := filepath.WalkDir(root, visit); err != nil {
			return err
		}
	}
	if len(swept) == 0 {
		return fmt.Errorf("%s has no file above %d KiB", s.sweep, sweepLeast>>10)
	}
	printSweep(swept)
	return nil
}

// readLargeFile returns the start of a file, or nil if the file is small or cannot be read.
func readLargeFile(path string) []byte {
	if size, err := fileSize(path); err != nil || size <= sweepLeast {
		return nil
	}
	f, err := os.Open(path)
	if err != nil {
		return nil
	}
	defer f.Close() //nolint:errcheck // it is only read
	data, err := io.ReadAll(io.LimitReader(f, sweepMost))
	if err != nil || len(data) <= sweepLeast {
		return nil
	}
	return data
}

func printSweep(swept []sweptFile) {
	slices.SortFunc(swept, func(a, b sweptFile) int { return cmp.Compare(b.ratio(), a.ratio()) })
	var all sweptFile
	over := 0
	for _, f := range swept {
		all.size, all.own, all.peer = all.size+f.size, all.own+f.own, all.peer+f.peer
		if f.ratio() > sweepLimit {
			over++
		}
	}
	all.path = fmt.Sprintf("All %d files, of which %d are above %.2fx", len(swept), over, sweepLimit)
	startTable("The files on which the default level is furthest behind libzstd's level 3", "File", "Bytes", "harc", "libzstd", "Size ratio")
	for _, f := range slices.Concat(swept[:min(max(over, sweepRows), len(swept))], []sweptFile{all}) {
		printRow(f.path, fmt.Sprint(f.size), fmt.Sprint(f.own), fmt.Sprint(f.peer), fmt.Sprintf("%.3fx", f.ratio()))
	}
}
