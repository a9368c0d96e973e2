package main

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"
)

// pipeline is commands joined by pipes, as words with "|" between them. It runs without a shell, whose start-up would count.
type pipeline []string

// places gives the values of the words in a pipeline that start with a dollar sign.
type places map[string]string

func (p places) expand(line string) pipeline {
	words := strings.Fields(line)
	for i, word := range words {
		words[i] = os.Expand(word, func(name string) string { return p[name] })
	}
	return words
}

func (p pipeline) stages() [][]string {
	i := slices.Index(p, "|")
	if i < 0 {
		return [][]string{p}
	}
	return append([][]string{p[:i]}, p[i+1:].stages()...)
}

// run returns the wall time of the pipeline, started in dir. Its output is dropped.
func (p pipeline) run(dir string) (time.Duration, error) {
	var commands []*exec.Cmd
	var ends []*os.File
	stages := p.stages()
	messages := make([]bytes.Buffer, len(stages))
	for i, words := range stages {
		cmd := exec.Command(words[0], words[1:]...)
		cmd.Dir, cmd.Stderr = dir, &messages[i]
		if i > 0 {
			r, w, err := os.Pipe()
			if err != nil {
				return 0, err
			}
			commands[i-1].Stdout, cmd.Stdin, ends = w, r, append(ends, r, w)
		}
		commands = append(commands, cmd)
	}

	var failure error
	start := time.Now()
	for _, cmd := range commands {
		failure = errors.Join(failure, cmd.Start())
	}
	for _, end := range ends {
		failure = errors.Join(failure, end.Close())
	}
	for i, cmd := range commands {
		if err := cmd.Wait(); err != nil {
			failure = errors.Join(failure, fmt.Errorf("%s: %w: %s", cmd, err, &messages[i]))
		}
	}
	return time.Since(start), failure
}

// peakMemory runs the pipeline and returns the sum of its processes' largest resident sizes, in MiB. GNU time measures them,
// because a process started from here would inherit this one's figure.
func (s *setup) peakMemory(p pipeline, dir string) (float64, time.Duration, error) {
	var wrapped pipeline
	var reports []string
	for i, words := range p.stages() {
		reports = append(reports, filepath.Join(s.scratch, "memory"+strconv.Itoa(i)))
		wrapped = slices.Concat(wrapped, []string{"|", "time", "-f", "%M", "-o", reports[i]}, words)
	}
	took, err := wrapped[1:].run(dir)
	if err != nil {
		return 0, 0, err
	}
	total := 0.0
	for _, report := range reports {
		text, err := os.ReadFile(report)
		if err != nil {
			return 0, 0, err
		}
		kib, err := strconv.Atoi(strings.TrimSpace(string(text)))
		if err != nil {
			return 0, 0, err
		}
		total += float64(kib) / 1024
	}
	return total, took, nil
}

// workspace is a folder in which commands write.
type workspace struct {
	dir string
	places
}

// install builds harc as it is packaged, and copies it and any baseline as a package manager would. A file that the linker
// has just written starts a millisecond later than a copy of it, so all must be copies to be compared.
func (s *setup) install(harc string) error {
	built := harc + "-built"
	build := pipeline{"env", "CGO_ENABLED=0", "go", "build", "-trimpath", "-tags=urfave_cli_no_docs", "-ldflags=-s -w", "-o", built, "./cmd/harc"}
	if _, err := build.run("../.."); err != nil {
		return err
	}
	if _, err := (pipeline{"cp", built, harc}).run(""); err != nil || s.baseline == "" {
		return err
	}
	_, err := pipeline{"cp", s.baseline, harc + "-baseline"}.run("")
	return err
}

// inWorkspace installs harc if need be, and calls f with a new folder below parent, which it then removes.
func (s *setup) inWorkspace(parent string, f func(workspace) error) (err error) {
	harc := filepath.Join(s.scratch, "harc")
	if _, err := os.Stat(harc); err != nil {
		if err := s.install(harc); err != nil {
			return err
		}
	}
	dir, err := os.MkdirTemp(parent, "harc-bench-")
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, os.RemoveAll(dir)) }()
	return f(workspace{dir, places{"harc": harc, "baseline": harc + "-baseline", "out": filepath.Join(dir, "out")}})
}

// emptyOutput leaves an empty folder for extraction.
func (w workspace) emptyOutput() error {
	return errors.Join(os.RemoveAll(w.places["out"]), os.Mkdir(w.places["out"], 0o777))
}

func fileSize(path string) (int, error) {
	info, err := os.Stat(path)
	if err != nil {
		return 0, err
	}
	return int(info.Size()), nil
}

func median(values []float64) float64 {
	return slices.Sorted(slices.Values(values))[len(values)/2]
}

func seconds(s float64) string {
	if s < 0.1 {
		return fmt.Sprintf("%.1f ms", s*1000)
	}
	return fmt.Sprintf("%.2f s", s)
}
