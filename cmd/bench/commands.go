package main

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"time"
)

// The actions that are compared, in the order in which they run.
const (
	create = iota
	extract
	verify
	list
	cat
	actionCount
)

var actionNames = [actionCount]string{"create", "extract", "verify", "list", "cat"}

// halves are the two folders of the corpus.
var halves = []string{"tree", "big"}

// archiver is a tool's command for each action that it has. Commands start in the folder that holds $input.
type archiver struct {
	name     string
	commands [actionCount]string
}

func harcWith(name, createFlags, flags string) archiver {
	return archiver{name, [...]string{
		"$harc create " + createFlags + " " + flags + " $archive $input", "$harc extract " + flags + " -C $out $archive",
		"$harc verify " + flags + " $archive", "$harc list $archive", "$harc cat $archive $member",
	}}
}

func tarWithZstd(flags string) archiver {
	return archiver{"tar, zstd " + flags, [...]string{
		"tar --sort=name -cf - $input | zstd -q " + flags + " -T0 -o $archive", "zstd -dc $archive | tar -xf - -C $out",
		"zstd -qt $archive", "zstd -dc $archive | tar -tf -", "zstd -dc $archive | tar -xOf - $member",
	}}
}

// archivers starts with the one to which the others are compared.
var archivers = []archiver{
	tarWithZstd("-3"),
	harcWith("harc", "", ""),
	harcWith("harc -j 1", "", "-j 1"),
	// Two unrelated processes show how much of a second core the machine really has.
	{"harc -j 1, twice at once", [actionCount]string{
		create: "$harc create -j 1 -q --force $archive.copy $input | $harc create -j 1 $archive $input",
		verify: "$harc verify -j 1 -q $archive | $harc verify -j 1 $archive",
	}},
	{"harc --no-sync", [actionCount]string{create: "$harc create --no-sync $archive $input"}},
	{"tar, pigz", [...]string{
		"tar --sort=name -cf $archive -I pigz $input", "pigz -dc $archive | tar -xf - -C $out",
		"pigz -t $archive", "pigz -dc $archive | tar -tf -", "pigz -dc $archive | tar -xOf - $member",
	}},
	{"zip", [...]string{
		"zip -qry $archive $input", "unzip -q $archive -d $out", "unzip -qt $archive", "unzip -Z1 $archive", "unzip -p $archive $member",
	}},
	{"7z -mx1", [...]string{
		"7z a -t7z -mx1 $archive $input", "7z x -o$out $archive", "7z t $archive", "7z l $archive", "7z x -so $archive $member",
	}},
	{"squashfs, zstd 3", [...]string{
		"mksquashfs $input $archive -keep-as-directory -comp zstd -Xcompression-level 3 -quiet -no-progress",
		"unsquashfs -q -n -f -d $out $archive", "", "unsquashfs -l $archive", "unsquashfs -cat $archive $member",
	}},
}

// farBehind are the tools that take many times as long as the first. One run of theirs says enough.
var farBehind = []string{"tar, pigz", "zip", "7z -mx1"}

// outcome is what was measured of one archiver.
type outcome struct {
	size    int
	seconds [actionCount][]float64 // one for each round
	memory  [actionCount]float64
}

// cell gives the median time, and the median of the ratios to the peer's time in the same round.
func (o *outcome) cell(action int, peer *outcome) string {
	if len(o.seconds[action]) == 0 {
		return ""
	}
	var ratios []float64
	for round, s := range o.seconds[action] {
		ratios = append(ratios, s/peer.seconds[action][round])
	}
	return fmt.Sprintf("%s (%.2f)", seconds(median(o.seconds[action])), median(ratios))
}

func benchCommands(s *setup) error {
	tools := archivers
	if s.baseline != "" {
		earlier := harcWith("harc, baseline", "", "")
		for action, command := range earlier.commands {
			earlier.commands[action] = strings.ReplaceAll(command, "$harc", "$baseline")
		}
		tools = slices.Insert(slices.Clone(tools), 2, earlier)
	}
	for _, medium := range []struct{ name, dir string }{{"tmpfs", s.tmpfs}, {"disk", s.scratch}} {
		for _, half := range halves {
			if err := s.printRace("Whole commands, "+half+", on "+medium.name, medium.dir, half, tools...); err != nil {
				return err
			}
		}
	}
	return nil
}

// printRace runs a race in a new workspace below parent, and prints its table.
func (s *setup) printRace(title, parent, input string, tools ...archiver) error {
	return s.inWorkspace(parent, func(w workspace) error {
		if err := w.makeKeyPair(); err != nil {
			return err
		}
		outcomes, err := s.race(w, input, tools, s.rounds)
		if err == nil {
			printOutcomes(title, tools, outcomes)
		}
		return err
	})
}

func printOutcomes(title string, tools []archiver, outcomes []outcome) {
	startTable(title, append(append([]string{"Tool", "MB"}, actionNames[:]...), "MiB to create, extract")...)
	for i, o := range outcomes {
		row := []string{tools[i].name, fmt.Sprintf("%.2f (%.3f)", float64(o.size)/1e6, float64(o.size)/float64(outcomes[0].size))}
		for action := range actionCount {
			row = append(row, o.cell(action, &outcomes[0]))
		}
		memory := fmt.Sprintf("%.0f", o.memory[create])
		if o.memory[extract] > 0 {
			memory += fmt.Sprintf(", %.0f", o.memory[extract])
		}
		printRow(append(row, memory)...)
	}
}

// race copies one half of the corpus into the workspace and runs the tools on it in turn. A first round measures memory and
// warms the caches; it is timed only if rounds is 0.
func (s *setup) race(w workspace, half string, tools []archiver, rounds int) ([]outcome, error) {
	if err := s.copyInto(w, half); err != nil {
		return nil, err
	}
	member, err := middleSmallFile(w.dir, half)
	if err != nil {
		return nil, err
	}
	w.places["input"], w.places["member"] = half, member
	outcomes := make([]outcome, len(tools))
	for action := range actionCount {
		for round := range rounds + 1 {
			for i, tool := range tools {
				once := action < list && slices.Contains(farBehind, tool.name)
				if tool.commands[action] == "" || action == cat && member == "" || once && round > 0 {
					continue
				}
				w.places["archive"] = filepath.Join(w.dir, fmt.Sprint("archive.", i))
				if err := s.measure(w, tool, action, round == 0, &outcomes[i]); err != nil {
					return nil, err
				}
				if round == 0 && rounds > 0 && !once {
					outcomes[i].seconds[action] = nil
				}
			}
		}
	}
	return outcomes, nil
}

func (s *setup) measure(w workspace, tool archiver, action int, withMemory bool, o *outcome) (err error) {
	switch action {
	case create:
		err = os.RemoveAll(w.places["archive"])
	case extract:
		err = w.emptyOutput()
	}
	if err != nil {
		return err
	}
	syscall.Sync() // so that no tool waits for what another left unwritten

	var took time.Duration
	if p := w.expand(tool.commands[action]); withMemory {
		o.memory[action], took, err = s.peakMemory(p, w.dir)
	} else {
		took, err = p.run(w.dir)
	}
	if err != nil {
		return err
	}
	o.seconds[action] = append(o.seconds[action], took.Seconds())
	o.size, err = fileSize(w.places["archive"])
	return err
}
