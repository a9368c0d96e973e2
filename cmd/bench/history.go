package main

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"time"
)

const (
	historyNights = 60
	firstWeek     = 7
)

// A server is a folder "data" that harc backs up to "nights" and restic to "repository", both encrypted.
type server struct {
	workspace
	nights int // so far
}

func newServer(w workspace) (*server, error) {
	public, err := exec.Command(w.places["harc"], "keygen", filepath.Join(w.dir, "key")).Output()
	w.places["recipient"] = strings.TrimSpace(string(public))
	return &server{workspace: w}, err
}

// restic starts the command lines of the peer.
const restic = "env RESTIC_PASSWORD=benchmark restic -q -r repository --cache-dir restic-cache "

// A nightCost is what one backup has taken.
type nightCost struct {
	seconds, growth float64
}

// cost runs a backup, and measures by how much its folder grows.
func (s *server) cost(line, folder string) (nightCost, error) {
	before, _ := s.size(folder) // it is not there before the first night
	took, err := s.expand(line).run(s.dir)
	after, sizeErr := s.size(folder)
	return nightCost{took.Seconds(), after - before}, errors.Join(err, sizeErr)
}

func (s *server) size(folder string) (total float64, err error) {
	files, err := regularFiles(s.dir, folder)
	for _, f := range files {
		total += float64(f.size)
	}
	return total, err
}

func (s *server) backupLine() string {
	s.nights++
	night := time.Date(2026, 1, s.nights, 3, 0, 0, 0, time.UTC)
	return "$harc backup --state state --recipient $recipient --time " + night.Format(time.RFC3339) + " nights data"
}

// freshSize packs the data as one encrypted archive, with the options that a night has.
func (s *server) freshSize() (float64, error) {
	_, err := s.expand("$harc create --force --no-sync --numbers --recipient $recipient fresh.harc data").run(s.dir)
	size, sizeErr := fileSize(filepath.Join(s.dir, "fresh.harc"))
	return float64(size), errors.Join(err, sizeErr)
}

func megabytes(bytes float64) string { return fmt.Sprintf("%.1f MB", bytes/1e6) }
func ratio(a, b float64) string      { return fmt.Sprintf("%.2f", a/b) }

// benchHistory backs up a server for 60 nights beside restic, and prunes harc's folder to the last seven each night.
func benchHistory(s *setup) error {
	if s.day == "" {
		fmt.Println("\nThe history suite needs -day PROGRAM.")
		return nil
	}
	return s.inWorkspace(s.scratch, func(w workspace) error {
		server, err := newServer(w)
		if err != nil {
			return err
		}
		if _, err := w.expand(restic + "init").run(w.dir); err != nil {
			return err
		}
		own, peer, worstFolder, err := s.runNights(server)
		if err != nil {
			return err
		}
		printNights(own, peer)
		fmt.Printf("\nThe folder is at most %.2f times a fresh archive.\n", worstFolder)
		return errors.Join(s.timeRestore(server), measureQuietNights(server))
	})
}

// runNights also returns the greatest size of the folder, as a multiple of a fresh archive's.
func (s *setup) runNights(server *server) (own, peer []nightCost, worstFolder float64, err error) {
	var fresh float64
	for night := 0; night <= historyNights; night++ {
		_, dayErr := pipeline{s.day, "data", filepath.Join(s.corpus, "tree"), fmt.Sprint(night)}.run(server.dir)
		_, syncErr := pipeline{"sync"}.run("") // or else the first backup would wait for the day's writes
		harcCost, harcErr := server.cost(server.backupLine(), "nights")
		resticCost, resticErr := server.cost(restic+"backup data", "repository")
		_, pruneErr := server.expand("$harc prune --state state --keep-last 7 nights").run(server.dir)
		folder, sizeErr := server.size("nights")
		if night%5 == 0 && sizeErr == nil { // a fresh archive only grows, so an older one errs against harc
			fresh, sizeErr = server.freshSize()
		}
		if err := errors.Join(dayErr, syncErr, harcErr, resticErr, pruneErr, sizeErr); err != nil {
			return nil, nil, 0, err
		}
		own, peer, worstFolder = append(own, harcCost), append(peer, resticCost), max(worstFolder, folder/fresh)
	}
	return own, peer, worstFolder, nil
}

func printNights(own, peer []nightCost) {
	startTable("Backups, encrypted, on disk", "Night", "harc adds", "restic adds", "Ratio", "harc", "restic", "Ratio")
	row := func(name string, a, b nightCost) {
		printRow(name, megabytes(a.growth), megabytes(b.growth), ratio(a.growth, b.growth), seconds(a.seconds), seconds(b.seconds), ratio(a.seconds, b.seconds))
	}
	for night := 0; night <= firstWeek; night++ {
		row(fmt.Sprint(night), own[night], peer[night])
	}
	mean := func(costs []nightCost) (m nightCost) {
		for _, c := range costs {
			m.seconds, m.growth = m.seconds+c.seconds/float64(len(costs)), m.growth+c.growth/float64(len(costs))
		}
		return m
	}
	row(fmt.Sprintf("1 to %d, mean", historyNights), mean(own[1:]), mean(peer[1:]))
}

// timeRestore restores the last night to tmpfs.
func (s *setup) timeRestore(server *server) error {
	lines := []string{"$harc extract -i key -C $out nights", restic + "restore --target $out latest", "$harc extract -i key -C $out fresh.harc"}
	var took []float64
	err := s.inWorkspace(s.tmpfs, func(target workspace) (err error) {
		took, err = medianTimes(s.rounds, len(lines), func(i int) (time.Duration, error) {
			emptyErr := target.emptyOutput()
			t, err := target.expand(lines[i]).run(server.dir)
			return t, errors.Join(emptyErr, err)
		})
		return err
	})
	if err != nil {
		return err
	}
	night, peer, fresh := took[0], took[1], took[2]
	startTable("Restoring the last night, to tmpfs", "harc", "restic", "Ratio", "A fresh archive", "Ratio")
	printRow(seconds(night), seconds(peer), ratio(night, peer), seconds(fresh), ratio(night, fresh))
	return nil
}

// measureQuietNights starts a new history, and measures the nights in which no new bytes appear.
func measureQuietNights(s *server) error {
	if _, err := s.expand("mv nights old-nights").run(s.dir); err != nil {
		return err
	}
	if _, err := s.cost(s.backupLine(), "nights"); err != nil {
		return err
	}
	quiet, err := s.cost("strace -f -e trace=open,openat -o opened "+s.backupLine(), "nights")
	trace, traceErr := os.ReadFile(filepath.Join(s.dir, "opened"))
	listing, listErr := exec.Command("find", filepath.Join(s.dir, "data")).Output()
	if err := errors.Join(err, traceErr, listErr); err != nil {
		return err
	}
	// The walk opens files by their names in an open directory, and all else is opened from the working directory.
	opened := slices.DeleteFunc(strings.Split(string(trace), "\n"), func(call string) bool {
		isNoInput := func(word string) bool { return strings.Contains(call, word) }
		return !strings.Contains(call, "openat(") || slices.ContainsFunc([]string{"AT_FDCWD", "O_DIRECTORY", "O_TMPFILE", ".harc-"}, isNoInput)
	})
	entries := float64(strings.Count(string(listing), "\n"))
	fmt.Printf("\nA night without changes opens %d files, and takes %.1f bytes an entry.\n", len(opened), quiet.growth/entries)

	startTable("What a night takes beyond that", "Change", "Its size", "Bytes", "Share")
	for _, c := range []struct{ name, line, changed string }{
		{"a renamed folder", "mv data/src data/renamed", "data/renamed"},
		{"a copy of a large file", "cp data/shop.db data/copy.db", "data/copy.db"},
	} {
		_, changeErr := s.expand(c.line).run(s.dir)
		size, sizeErr := s.size(c.changed)
		night, err := s.cost(s.backupLine(), "nights")
		if err := errors.Join(changeErr, sizeErr, err); err != nil {
			return err
		}
		beyond := night.growth - quiet.growth
		printRow(c.name, megabytes(size), fmt.Sprintf("%.0f", beyond), fmt.Sprintf("%.3f%%", 100*beyond/size))
	}
	return nil
}

// benchHistoryScale measures memory and the state for many files and for a huge one, in a first night and after a small change.
// It needs 26 GiB on disk and 5 GiB of tmpfs.
func benchHistoryScale(s *setup) error {
	startTable("Backups at scale", "Input", "First night", "Next night", "State", "Of the data")
	for _, c := range []struct {
		name, parent string
		fill         func(dir string) (member string, err error)
	}{
		{"1,000,000 entries, on tmpfs", s.tmpfs, func(dir string) (string, error) { return writeEntries(dir, 1_000_000) }},
		{"one file of 20 GiB, on disk", s.scratch, writeUniqueFile},
	} {
		err := s.inWorkspace(c.parent, func(w workspace) error {
			server, err := newServer(w)
			member, fillErr := c.fill(filepath.Join(w.dir, "data"))
			if err := errors.Join(err, fillErr); err != nil {
				return err
			}
			row := []string{c.name}
			for range 2 {
				memory, took, err := s.peakMemory(w.expand(server.backupLine()), w.dir)
				_, changeErr := pipeline{"dd", "if=/dev/urandom", "of=data/" + member, "bs=16", "count=1", "conv=notrunc"}.run(w.dir)
				if err := errors.Join(err, changeErr); err != nil {
					return err
				}
				row = append(row, fmt.Sprintf("%s, %.0f MiB", seconds(took.Seconds()), memory))
			}
			state, stateErr := server.size("state")
			data, dataErr := server.size("data")
			printRow(append(row, megabytes(state), fmt.Sprintf("%.2f%%", 100*state/data))...)
			return errors.Join(stateErr, dataErr)
		})
		if err != nil {
			return err
		}
	}
	return nil
}

// writeUniqueFile writes 20 GiB in which no chunk repeats, which is the most that the state and the table of samples have to hold.
// A quarter of each 256 bytes is noise.
func writeUniqueFile(dir string) (name string, err error) {
	if err := os.Mkdir(dir, 0o777); err != nil {
		return "", err
	}
	f, err := os.Create(filepath.Join(dir, "huge"))
	if err != nil {
		return "", err
	}
	random, block := rand.NewChaCha8([32]byte{}), make([]byte, 1<<20)
	for i := 0; i < 20<<10 && err == nil; i++ {
		for record := range slices.Chunk(block, 256) {
			_, _ = random.Read(record[:64]) // never fails
		}
		_, err = f.Write(block)
	}
	return "huge", errors.Join(err, f.Close())
}
