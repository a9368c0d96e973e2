package main

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
)

func benchUpdate(s *setup) error {
	if err := updateTree(s); err != nil {
		return err
	}
	return updateMillion(s)
}

// updateTree times an update after one file of the source tree has changed, and measures what many updates do to the size.
func updateTree(s *setup) error {
	return s.inWorkspace(s.tmpfs, func(w workspace) error {
		if err := s.copyInto(w, "tree"); err != nil {
			return err
		}
		editor, err := newEditor(w.dir, "tree")
		if err != nil {
			return err
		}
		startTable("Updates of the source tree after one file has changed, on tmpfs", "Level", "create", "update")
		for _, level := range []string{"-3", "-6"} {
			if err := timeUpdates(w, editor, level, s.rounds); err != nil {
				return err
			}
		}
		startTable("Size after 100 updates of 20 files each, against a fresh archive", "Flags", "Size")
		for _, flags := range []string{"-3", "--dedup"} {
			if err := measureDrift(w, editor, flags); err != nil {
				return err
			}
		}
		return nil
	})
}

// updateMillion measures replacing one of a million entries, and then removing it.
func updateMillion(s *setup) error {
	startTable("Changing one of 1,000,000 entries, on tmpfs", "Command", "Time", "MiB")
	return s.inWorkspace(s.tmpfs, func(w workspace) error {
		member, err := writeEntries(filepath.Join(w.dir, "input"), 1_000_000)
		if err != nil {
			return err
		}
		member = "input/" + member
		_, err = w.expand("$harc create a.harc input").run(w.dir)
		if err := errors.Join(err, os.WriteFile(filepath.Join(w.dir, member), []byte("changed"), 0o644)); err != nil {
			return err
		}
		for _, c := range []struct{ name, operand string }{{"update", "input"}, {"delete", member}} {
			memory, took, err := s.peakMemory(w.expand("$harc "+c.name+" a.harc "+c.operand), w.dir)
			if err != nil {
				return err
			}
			printRow(c.name, seconds(took.Seconds()), fmt.Sprintf("%.0f", memory))
		}
		return nil
	})
}

func timeUpdates(w workspace, e *editor, level string, rounds int) error {
	var created, updated outcome
	for range rounds {
		createTime, err := w.expand("$harc create --force " + level + " a.harc tree").run(w.dir)
		if err := errors.Join(err, e.change(1)); err != nil {
			return err
		}
		updateTime, err := w.expand("$harc update " + level + " a.harc tree").run(w.dir)
		if err != nil {
			return err
		}
		created.seconds[create] = append(created.seconds[create], createTime.Seconds())
		updated.seconds[create] = append(updated.seconds[create], updateTime.Seconds())
	}
	printRow(level[1:], created.cell(create, &created), updated.cell(create, &created))
	return nil
}

func measureDrift(w workspace, e *editor, flags string) error {
	_, err := w.expand("$harc create --force " + flags + " a.harc tree").run(w.dir)
	for i := 0; i < 100 && err == nil; i++ {
		if err = e.change(20); err == nil {
			_, err = w.expand("$harc update --delete a.harc tree").run(w.dir)
		}
	}
	if err == nil {
		_, err = w.expand("$harc create --force " + flags + " fresh.harc tree").run(w.dir)
	}
	updated, updatedErr := fileSize(filepath.Join(w.dir, "a.harc"))
	fresh, freshErr := fileSize(filepath.Join(w.dir, "fresh.harc"))
	if err := errors.Join(err, updatedErr, freshErr); err != nil {
		return err
	}
	printRow("`"+flags+"`", fmt.Sprintf("%.3f", float64(updated)/float64(fresh)))
	return nil
}

// An editor changes the files of a tree at random.
type editor struct {
	files  []string
	random *rand.Rand
}

func newEditor(root, name string) (*editor, error) {
	e := &editor{random: rand.New(rand.NewPCG(1, 2))}
	files, err := regularFiles(root, name)
	for _, f := range files {
		e.files = append(e.files, filepath.Join(root, f.path))
	}
	return e, err
}

// change adds a line to so many files. One in four also gets a new name.
func (e *editor) change(count int) error {
	for i := range count {
		path := &e.files[e.random.IntN(len(e.files))]
		data, err := os.ReadFile(*path)
		if err := errors.Join(err, os.Remove(*path)); err != nil {
			return err
		}
		if i%4 == 3 {
			*path += "~"
		}
		if err := os.WriteFile(*path, fmt.Appendln(data, "// change", e.random.Uint32()), 0o644); err != nil {
			return err
		}
	}
	return nil
}
