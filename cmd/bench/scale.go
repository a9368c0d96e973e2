package main

import (
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"time"
)

const hugeFileSize = 10 << 30

// benchScale measures time and memory on one huge file and on many entries, with two threads and 64 file descriptors.
// It needs 25 GiB on disk and 9 GiB of tmpfs.
func benchScale(s *setup) error {
	startTable("Scale, at -j 2: time and peak memory", append([]string{"Input"}, actionNames[:]...)...)
	for _, c := range []struct {
		name, parent string
		fill         func(dir string) (member string, err error)
	}{
		{"one file of 10 GiB, on disk", s.scratch, s.writeHugeFile},
		{"100,000 entries, on tmpfs", s.tmpfs, func(dir string) (string, error) { return writeEntries(dir, 100_000) }},
		{"1,000,000 entries, on tmpfs", s.tmpfs, func(dir string) (string, error) { return writeEntries(dir, 1_000_000) }},
	} {
		err := s.inWorkspace(c.parent, func(w workspace) error {
			member, err := c.fill(filepath.Join(w.dir, "input"))
			if err != nil {
				return err
			}
			w.places["input"], w.places["member"], w.places["archive"] = "input", "input/"+member, "archive"
			row := []string{c.name}
			for action, command := range harcWith("", "--force", "-j 2").commands {
				cell, err := s.measureTwice(w, action, "prlimit --nofile=64 "+command)
				if err != nil {
					return err
				}
				row = append(row, cell)
			}
			printRow(row...)
			return nil
		})
		if err != nil {
			return err
		}
	}
	return nil
}

// measureTwice gives the shorter time and the larger memory of two runs.
func (s *setup) measureTwice(w workspace, action int, command string) (string, error) {
	shortest, largest := time.Duration(math.MaxInt64), 0.0
	for range 2 {
		if action == extract {
			if err := w.emptyOutput(); err != nil {
				return "", err
			}
		}
		memory, took, err := s.peakMemory(w.expand(command), w.dir)
		if err != nil {
			return "", err
		}
		shortest, largest = min(shortest, took), max(largest, memory)
	}
	return fmt.Sprintf("%s, %.0f MiB", seconds(shortest.Seconds()), largest), nil
}

// writeHugeFile repeats the corpus's large files, which lie much further apart than any match reaches.
func (s *setup) writeHugeFile(dir string) (name string, err error) {
	files, err := s.largeFiles()
	if err = errors.Join(err, os.Mkdir(dir, 0o777)); err != nil {
		return "", err
	}
	f, err := os.Create(filepath.Join(dir, "huge"))
	if err != nil {
		return "", err
	}
	for i, left := 0, int64(hugeFileSize); left > 0 && err == nil; i++ {
		data := files[i%len(files)].data
		var n int
		n, err = f.Write(data[:min(left, int64(len(data)))])
		left -= int64(n)
	}
	return "huge", errors.Join(err, f.Sync(), f.Close())
}

// writeEntries makes folders of 999 small files each, and returns the name of a file in the middle.
func writeEntries(dir string, count int) (member string, err error) {
	folder := ""
	for i := 0; i < count && err == nil; i++ {
		if i%1000 == 0 {
			folder = fmt.Sprintf("package-%04d", i/1000)
			err = os.MkdirAll(filepath.Join(dir, folder), 0o777)
			continue
		}
		name := fmt.Sprintf("%s/object-%08x.json", folder, uint32(i)*2654435761)
		err = os.WriteFile(filepath.Join(dir, name), fmt.Appendf(nil, "{\"id\": %d, \"name\": %q}\n", i, name), 0o666)
		if i == count/2+500 {
			member = name
		}
	}
	return member, err
}
