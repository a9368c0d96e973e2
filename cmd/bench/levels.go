package main

import (
	"cmp"
	"fmt"
	"os"
	"regexp"
	"slices"
	"strings"
)

// The tools that have levels.
const (
	zstdTool = "tar, zstd"
	harcTool = "harc"
)

// sizeAllowance is, for each half, the size beside zstd's up to which an archive counts as its equal. On a tree, harc also stores
// a checksum, code lengths and an index entry for each file.
var sizeAllowance = map[string]float64{"tree": 1.02, "big": 1}

// setting is one tool at one level.
type setting struct {
	tool, label string
	archiver
	slow bool // run once, not in rounds
}

func settings() []setting {
	var all []setting
	for _, level := range []int{1, 3, 6, 9, 12, 15, 19} {
		all = append(all, setting{zstdTool, fmt.Sprint(level), tarWithZstd(fmt.Sprint(-level)), level > 12})
	}
	for level := 1; level <= 9; level++ {
		flag := fmt.Sprint(-level)
		all = append(all, setting{harcTool, fmt.Sprint(level), harcWith("harc "+flag, flag, ""), level > 6})
	}
	for _, flags := range []string{"--independent", "--parity 5", "--method huffman", "--method english"} {
		all = append(all, setting{archiver: harcWith("harc "+flags, flags, "")})
	}
	return append(all, setting{archiver: archiver{"tar, pigz -H", [actionCount]string{
		create: "tar --sort=name -cf - $input | pigz -H | dd of=$archive bs=1M status=none",
	}}})
}

// chosenLevels returns the settings and the halves that the flags leave.
func (s *setup) chosenLevels() ([]setting, []string, error) {
	pattern, err := regexp.Compile(s.onlySettings)
	if err != nil {
		return nil, nil, fmt.Errorf("-settings: %w", err)
	}
	all := slices.DeleteFunc(settings(), func(c setting) bool { return !pattern.MatchString(c.name) })
	switch {
	case len(all) == 0:
		return nil, nil, fmt.Errorf("-settings %q matches no row", pattern)
	case s.onlyHalf == "":
		return all, halves, nil
	case !slices.Contains(halves, s.onlyHalf):
		return nil, nil, fmt.Errorf("no half %q: use %s", s.onlyHalf, strings.Join(halves, " or "))
	}
	return all, []string{s.onlyHalf}, nil
}

// benchLevels measures the size and the speed of create for each setting, on tmpfs, and draws them.
func benchLevels(s *setup) error {
	all, chosenHalves, err := s.chosenLevels()
	if err != nil {
		return err
	}
	columns, rows := []string{"Tool"}, make([][]string, len(all))
	var panels []panel
	for _, half := range chosenHalves {
		columns = append(columns, half+", MB", "Time")
		total, err := s.contentSize(half)
		if err != nil {
			return err
		}
		outcomes, err := s.createAll(half, all)
		if err != nil {
			return err
		}
		p := panel{title: fmt.Sprintf("%s, %.0f MB", half, float64(total)/1e6)}
		for i, o := range outcomes {
			size, took := float64(o.size)/1e6, median(o.seconds[create])
			rows[i] = append(rows[i], fmt.Sprintf("%.2f", size), seconds(took))
			if all[i].tool != "" {
				p.points = append(p.points, point{all[i].tool, all[i].label, float64(total) / 1e6 / took, size})
			}
		}
		panels = append(panels, p)
	}
	startTable("Create at each level, on tmpfs", columns...)
	for i, row := range rows {
		printRow(append([]string{all[i].name}, row...)...)
	}
	for i, half := range chosenHalves {
		printRivals(half, panels[i].points)
	}
	if s.chart == "" {
		return nil
	}
	return os.WriteFile(s.chart, drawChart(panels), 0o666)
}

// printRivals sets each of zstd's levels beside the level of harc that answers it best.
func printRivals(half string, points []point) {
	of := func(tool string) []point {
		return slices.DeleteFunc(slices.Clone(points), func(p point) bool { return p.tool != tool })
	}
	peers, own := of(zstdTool), of(harcTool)
	if len(peers) == 0 || len(own) == 0 {
		return
	}
	startTable(fmt.Sprintf("On %s, harc's fastest level with at most %s the size of each of zstd's, or else its smallest",
		half, times(sizeAllowance[half])), "zstd", "harc", "Size ratio", "Time ratio")
	for _, peer := range peers {
		enough := peer.size * sizeAllowance[half]
		best := slices.MinFunc(own, func(a, b point) int {
			return cmp.Or(cmp.Compare(max(a.size, enough), max(b.size, enough)), cmp.Compare(b.speed, a.speed))
		})
		printRow("-"+peer.label, "-"+best.label, fmt.Sprintf("%.3fx", best.size/peer.size), times(peer.speed/best.speed))
	}
}

func (s *setup) createAll(half string, all []setting) ([]outcome, error) {
	outcomes := make([]outcome, len(all))
	for _, group := range []struct {
		slow   bool
		rounds int
	}{{false, s.rounds}, {true, 0}} {
		var tools []archiver
		for _, c := range all {
			if c.slow == group.slow {
				tools = append(tools, archiver{c.name, [actionCount]string{create: c.commands[create]}})
			}
		}
		if len(tools) == 0 {
			continue
		}
		err := s.inWorkspace(s.tmpfs, func(w workspace) error {
			measured, err := s.race(w, half, tools, group.rounds)
			for i, o := range measured {
				outcomes[slices.IndexFunc(all, func(c setting) bool { return c.name == tools[i].name })] = o
			}
			return err
		})
		if err != nil {
			return nil, err
		}
	}
	return outcomes, nil
}
