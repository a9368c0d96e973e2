package main

import (
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
)

// benchRepeats compares --dedup with zstd's long mode on data that repeats, and with a plain create on data that does not.
func benchRepeats(s *setup) error {
	long := tarWithZstd("-3 --long=31")
	for action, command := range long.commands {
		long.commands[action] = strings.NewReplacer("zstd -dc", "zstd -dc --long=31", "zstd -qt", "zstd -qt --long=31").Replace(command)
	}
	plain, dedup := harcWith("harc", "", ""), harcWith("harc --dedup", "--dedup", "")
	repeats := *s
	repeats.corpus = filepath.Join(s.corpus, "repeats")
	for _, input := range []string{"versions", "snapshots", "buildcache"} {
		if err := repeats.raceOnTmpfs(input, long, dedup, plain); err != nil {
			return err
		}
	}
	for _, half := range halves {
		if err := s.raceOnTmpfs(half, plain, dedup); err != nil {
			return err
		}
	}
	return nil
}

func (s *setup) raceOnTmpfs(input string, tools ...archiver) error {
	return s.printRace("Repeats, "+input+", on tmpfs", s.tmpfs, input, tools...)
}

// benchTwins packs two copies of random data that is far larger than any table or cache.
func benchTwins(s *setup) error {
	const size = 5 << 30
	return s.inWorkspace(s.scratch, func(w workspace) error {
		if err := errors.Join(writeRandom(filepath.Join(w.dir, "first"), size), writeRandom(filepath.Join(w.dir, "second"), size)); err != nil {
			return err
		}
		createMemory, createTime, err := s.peakMemory(w.expand("$harc create --dedup twins.harc first second"), w.dir)
		if err != nil {
			return err
		}
		extractMemory, extractTime, err := s.peakMemory(w.expand("$harc extract -C $out twins.harc"), w.dir)
		if err != nil {
			return err
		}
		archived, err := fileSize(filepath.Join(w.dir, "twins.harc"))
		startTable("Two copies of 5 GiB of random data, on disk", "Tool", "Copies stored", "create", "extract")
		printRow("harc --dedup", fmt.Sprintf("%.4f", float64(archived)/size),
			fmt.Sprintf("%s, %.0f MiB", seconds(createTime.Seconds()), createMemory),
			fmt.Sprintf("%s, %.0f MiB", seconds(extractTime.Seconds()), extractMemory))
		return err
	})
}

// writeRandom writes the same random bytes each time.
func writeRandom(path string, size int64) error {
	f, err := os.Create(path)
	if err != nil {
		return err
	}
	_, err = io.CopyN(f, rand.NewChaCha8([32]byte{}), size)
	return errors.Join(err, f.Close())
}
