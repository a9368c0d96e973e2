package main

import (
	"errors"
	"os"
	"path/filepath"
)

// benchMirror times extract --mirror over a tree that is right already, beside a fresh extraction.
func benchMirror(s *setup) error {
	startTable("A mirror over an identical tree", "Input", "Fresh `extract`", "`extract --mirror`")
	for _, medium := range []struct{ name, dir string }{{"tmpfs", s.tmpfs}, {"disk", s.scratch}} {
		for _, half := range halves {
			err := s.inWorkspace(medium.dir, func(w workspace) error { return s.timeMirror(w, half, half+", on "+medium.name) })
			if err != nil {
				return err
			}
		}
	}
	return nil
}

func (s *setup) timeMirror(w workspace, input, title string) error {
	if _, err := w.expand("$harc create --no-sync -C " + s.corpus + " a.harc " + input).run(w.dir); err != nil {
		return err
	}
	var fresh, mirrored outcome
	for range s.rounds {
		removeErr := os.RemoveAll(filepath.Join(w.dir, "copy"))
		freshTime, freshErr := w.expand("$harc extract -C copy a.harc").run(w.dir)
		mirrorTime, mirrorErr := w.expand("$harc extract --mirror -C copy a.harc").run(w.dir)
		if err := errors.Join(removeErr, freshErr, mirrorErr); err != nil {
			return err
		}
		fresh.seconds[extract] = append(fresh.seconds[extract], freshTime.Seconds())
		mirrored.seconds[extract] = append(mirrored.seconds[extract], mirrorTime.Seconds())
	}
	printRow(title, fresh.cell(extract, &fresh), mirrored.cell(extract, &fresh))
	return nil
}
