package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"time"

	"github.com/harc-format/harc/archive"
)

// mounters are the commands that mount the tree on $out, harc's first. squashfuse_ll is the faster variant of squashfuse.
var mounters = []string{"$harc mount tree.harc $out", "squashfuse -f tree.squashfs $out", "squashfuse_ll -f tree.squashfs $out"}

const readTree = "find $out -type f -print0 | xargs -0 cat"

var mountWorkloads = []struct{ name, command string }{
	{"read all, one reader", readTree},
	{"read all, eight readers", "find $out -type f -print0 | xargs -0 -P 8 -n 200 cat"},
	{"find", "find $out"},
	{"find, with a stat of each file", "find $out -size +1"},
}

// benchMount measures harc mount beside squashfuse. Each run has a new mount, so the kernel has cached only the archive.
func benchMount(s *setup) error {
	return s.inWorkspace(s.tmpfs, func(w workspace) error {
		w.places["corpus"] = s.corpus
		for _, command := range []string{
			"mkdir $out", "$harc create -C $corpus tree.harc tree",
			"mksquashfs $corpus/tree tree.squashfs -comp zstd -Xcompression-level 3 -keep-as-directory",
		} {
			if _, err := w.expand(command).run(w.dir); err != nil {
				return err
			}
		}
		if err := s.printMountTimes(w); err != nil {
			return err
		}
		if err := printMountMemory(w); err != nil {
			return err
		}
		return s.printMountStart(w)
	})
}

// mountRun is what one mount has taken.
type mountRun struct {
	start, work time.Duration // until the system lists the mount, and then for the workload
	peak        int           // the largest resident size of the mounting process, in MiB
}

// whileMounted mounts on $out with one command, runs another, and unmounts.
func (w workspace) whileMounted(mounter, workload string) (run mountRun, err error) {
	words := w.expand(mounter)
	server := exec.Command(words[0], words[1:]...)
	server.Dir, server.Stderr = w.dir, os.Stderr
	began := time.Now()
	if err := server.Start(); err != nil {
		return run, err
	}
	if err := awaitMount(w.places["out"]); err != nil {
		return run, errors.Join(err, server.Process.Kill(), server.Wait())
	}
	run.start = time.Since(began)
	if run.work, err = w.expand(workload).run(w.dir); err == nil {
		run.peak, err = residentPeak(server.Process.Pid)
	}
	if _, failure := w.expand("fusermount3 -u -z $out").run(w.dir); failure != nil {
		err = errors.Join(err, failure, server.Process.Signal(os.Interrupt))
	}
	return run, errors.Join(err, server.Wait())
}

func awaitMount(dir string) error {
	for deadline := time.Now().Add(10 * time.Second); time.Now().Before(deadline); time.Sleep(500 * time.Microsecond) {
		if table, err := os.ReadFile("/proc/self/mounts"); err != nil || strings.Contains(string(table), " "+dir+" ") {
			return err
		}
	}
	return fmt.Errorf("nothing was mounted on %s", dir)
}

// residentPeak returns the largest resident size of a running process, in MiB.
func residentPeak(pid int) (int, error) {
	status, err := os.ReadFile(fmt.Sprintf("/proc/%d/status", pid))
	if err != nil {
		return 0, err
	}
	_, figure, _ := strings.Cut(string(status), "VmHWM:")
	var kibibytes int
	_, err = fmt.Sscan(figure, &kibibytes)
	return kibibytes >> 10, err
}

func (s *setup) printMountTimes(w workspace) error {
	startTable("A new mount of tree, beside squashfuse on a zstd image",
		"Work", "harc", "squashfuse", "harc to that", "squashfuse_ll", "harc to that")
	for _, workload := range mountWorkloads {
		took, err := medianTimes(s.rounds, len(mounters), func(i int) (time.Duration, error) {
			run, err := w.whileMounted(mounters[i], workload.command)
			return run.work, err
		})
		if err != nil {
			return err
		}
		row := []string{workload.name, seconds(took[0])}
		for _, peer := range took[1:] {
			row = append(row, seconds(peer), times(took[0]/peer))
		}
		printRow(row...)
	}
	return nil
}

func printMountMemory(w workspace) error {
	startTable("Reading all of tree through a mount", "--cache", "Time", "Peak memory")
	for _, size := range []string{"16M", "48M", "96M"} {
		run, err := w.whileMounted(mounters[0]+" --cache "+size, readTree)
		if err != nil {
			return err
		}
		printRow(size, seconds(run.work.Seconds()), fmt.Sprintf("%d MiB", run.peak))
	}
	return nil
}

func (s *setup) printMountStart(w workspace) error {
	const entries = 1_000_000
	startTable("Mounting 1,000,000 entries", "Files in a folder", "Mounted after", "The first file read after")
	for _, perFolder := range []int{1000, entries} {
		if err := writeManyEntries(filepath.Join(w.dir, "many.harc"), entries, perFolder); err != nil {
			return err
		}
		var mounted, read []float64
		for range s.rounds {
			run, err := w.whileMounted("$harc mount many.harc $out", "cat $out/"+manyPath(entries/2, perFolder))
			if err != nil {
				return err
			}
			mounted, read = append(mounted, run.start.Seconds()), append(read, (run.start+run.work).Seconds())
		}
		printRow(fmt.Sprint(perFolder), seconds(median(mounted)), seconds(median(read)))
	}
	return nil
}

func manyPath(number, perFolder int) string {
	return fmt.Sprintf("package-%04d/object-%07d.json", number/perFolder, number)
}

// writeManyEntries writes an archive of small files.
func writeManyEntries(name string, count, perFolder int) (err error) {
	file, err := os.Create(name)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, file.Close()) }()
	w, err := archive.NewWriter(context.Background(), file, archive.WriterOptions{})
	if err != nil {
		return err
	}
	for i := 0; i < count && err == nil; i++ {
		if err = w.WriteHeader(&archive.Header{Path: manyPath(i, perFolder), Mode: 0o644, ModTime: time.Unix(int64(i), 0)}); err == nil {
			_, err = fmt.Fprintf(w, "{\"id\": %d}\n", i)
		}
	}
	return errors.Join(err, w.Close())
}
