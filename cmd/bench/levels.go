package main

import (
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
)

// setting is one tool at one level.
type setting struct {
	tool, label string
	archiver
	slow bool // run once, not in rounds
}

func settings() []setting {
	var all []setting
	for _, level := range []int{1, 3, 6, 9, 12, 15, 19} {
		all = append(all, setting{"tar, zstd", fmt.Sprint(level), tarWithZstd(fmt.Sprint(-level)), level > 9})
	}
	for level := 1; level <= 9; level++ {
		flag := fmt.Sprint(-level)
		all = append(all, setting{"harc", fmt.Sprint(level), harcWith("harc "+flag, flag, ""), level > 5})
	}
	for _, flags := range []string{"--independent", "--parity 5", "--method huffman", "--method english"} {
		all = append(all, setting{archiver: harcWith("harc "+flags, flags, "")})
	}
	return append(all, setting{archiver: archiver{"tar, pigz -H", [actionCount]string{
		create: "tar --sort=name -cf - $input | pigz -H | dd of=$archive bs=1M status=none",
	}}})
}

// benchLevels measures the size and the speed of create for each setting, on tmpfs, and draws them.
func benchLevels(s *setup) error {
	all := settings()
	rows := make([][]string, len(all))
	var panels []panel
	for _, half := range halves {
		total, err := contentSize(filepath.Join(s.corpus, half))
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
	startTable("Create at each level, on tmpfs", "Tool", "tree, MB", "Time", "big, MB", "Time")
	for i, row := range rows {
		printRow(append([]string{all[i].name}, row...)...)
	}
	if s.chart == "" {
		return nil
	}
	return os.WriteFile(s.chart, drawChart(panels), 0o666)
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

func contentSize(dir string) (total int, err error) {
	err = filepath.WalkDir(dir, func(path string, d fs.DirEntry, err error) error {
		if err != nil || !d.Type().IsRegular() {
			return err
		}
		size, err := fileSize(path)
		total += size
		return err
	})
	return total, err
}
