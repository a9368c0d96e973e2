package main

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"runtime"
	"runtime/pprof"
	"slices"
	"strings"
	"time"

	"github.com/google/pprof/profile"

	"github.com/harc-format/harc/archive"
	"github.com/harc-format/harc/archive/disk"
)

const (
	// profiledTime is the CPU time that is sampled for each round, at 100 samples a second.
	profiledTime = 5 * time.Second
	// profileDepth is the number of frames at which the runtime cuts off a sample's stack.
	profileDepth = 64
)

// inTurns ends the name of the function at which workers take turns, to hash a file that spans frames.
const inTurns = "(*Batch).hashParts"

// benchSerial profiles an action of the library, and gives the share of its CPU time that more cores cannot shorten: that of
// the calling goroutine, and that of hashing the largest file. Different files are hashed at the same time, so the latter is
// that file's part, by size, of all hashing in turns. It does not see locks in the kernel.
func benchSerial(s *setup, action int) error {
	startTable("Share of CPU time that cannot run in parallel, "+actionNames[action],
		"Input", "Caller", "Hashing in turns", "Of that, the largest file", "Caller and largest file", "Samples")
	for _, half := range halves {
		err := s.inWorkspace(s.tmpfs, func(w workspace) error {
			if _, err := (pipeline{"cp", "-a", filepath.Join(s.corpus, half), w.dir}).run(""); err != nil {
				return err
			}
			w.places["input"], w.places["archive"] = half, filepath.Join(w.dir, "archive")
			if err := w.runInProcess(create); err != nil {
				return err
			}
			var t tally
			for t.cpu < time.Duration(s.rounds)*profiledTime {
				p, err := w.profile(action)
				if err != nil {
					return err
				}
				t.add(p)
			}
			part, err := largestSpanningPart(w.places["archive"])
			longest := int64(math.Ceil(part * float64(t.turns)))
			printRow(half, t.share(t.caller), t.share(t.turns), t.share(longest), t.share(t.caller+longest), fmt.Sprint(t.samples))
			return err
		})
		if err != nil {
			return err
		}
	}
	return nil
}

// largestSpanningPart returns the share that the largest file has of the bytes of all files that surely span frames.
func largestSpanningPart(name string) (float64, error) {
	const frameSize = 4 << 20
	data, err := os.ReadFile(name)
	if err != nil {
		return 0, err
	}
	var largest, total int64
	for h, err := range archive.List(context.Background(), bytes.NewReader(data)) {
		if err != nil {
			return 0, err
		}
		if h.Size > frameSize {
			largest, total = max(largest, h.Size), total+h.Size
		}
	}
	if total == 0 {
		return 1, nil
	}
	return float64(largest) / float64(total), nil
}

// tally counts the samples of profiles by where they ran.
type tally struct {
	samples, caller, turns int64
	cpu                    time.Duration
}

func (t *tally) add(p *profile.Profile) {
	for _, sample := range p.Sample {
		count := sample.Value[0]
		switch {
		case calls(sample, "runtime/pprof.profileWriter"):
			continue
		case calls(sample, "main.workspace.runInProcess"), len(sample.Location) >= profileDepth:
			t.caller += count // A stack that was cut off may be the caller's.
		case calls(sample, inTurns):
			t.turns += count
		}
		t.samples += count
		t.cpu += time.Duration(sample.Value[1])
	}
}

func (t *tally) share(samples int64) string {
	return fmt.Sprintf("%.1f%%", 100*float64(samples)/float64(t.samples))
}

// calls reports whether the sample's stack has a function whose name ends as given.
func calls(sample *profile.Sample, name string) bool {
	return slices.ContainsFunc(sample.Location, func(l *profile.Location) bool {
		return slices.ContainsFunc(l.Line, func(line profile.Line) bool { return strings.HasSuffix(line.Function.Name, name) })
	})
}

// profile runs an action once under the CPU profiler.
func (w workspace) profile(action int) (*profile.Profile, error) {
	err := w.emptyOutput()
	if action == create {
		err = errors.Join(err, os.Remove(w.places["archive"]))
	}
	if err != nil {
		return nil, err
	}
	runtime.GC()
	var data bytes.Buffer
	if err := pprof.StartCPUProfile(&data); err != nil {
		return nil, err
	}
	err = w.runInProcess(action)
	pprof.StopCPUProfile()
	if err != nil {
		return nil, err
	}
	return profile.Parse(&data)
}

// runInProcess does through the library what the command of that name does with no flags.
func (w workspace) runInProcess(action int) (err error) {
	ctx := context.Background()
	var problems error
	monitor := disk.Monitor{Problem: func(p disk.Problem) { problems = errors.Join(problems, p) }}
	defer func() { err = errors.Join(err, problems) }()
	if action == create {
		return createArchive(ctx, w.places["archive"], w.places["input"], disk.AddOptions{Dir: w.dir, Monitor: monitor})
	}
	f, err := os.Open(w.places["archive"])
	if err != nil {
		return err
	}
	defer f.Close() //nolint:errcheck // only read
	if action == extract {
		return disk.Extract(ctx, f, w.places["out"], disk.ExtractOptions{Monitor: monitor})
	}
	_, err = archive.Verify(ctx, f, archive.ReaderOptions{})
	return err
}

func createArchive(ctx context.Context, name, input string, options disk.AddOptions) error {
	out, err := disk.CreateOutput(name, disk.OutputOptions{})
	if err != nil {
		return err
	}
	defer out.Abort()
	w, err := archive.NewWriter(ctx, out, archive.WriterOptions{})
	if err != nil {
		return err
	}
	defer w.Abort()
	if err := disk.Add(ctx, w, []string{input}, options); err != nil {
		return err
	}
	if err := w.Close(); err != nil {
		return err
	}
	return out.Commit()
}
