package main

import (
	"errors"
	"strings"
)

// benchStartup times the commands that are mostly start-up, beside the baseline if there is one. They take so little time
// that each round is many runs.
func benchStartup(s *setup) error {
	const runsPerRound = 100
	return s.inWorkspace(s.tmpfs, func(w workspace) error {
		member, err := middleSmallFile(s.corpus, "tree")
		w.places["member"], w.places["archive"] = member, w.dir+"/tree.harc"
		_, createErr := w.expand("$harc create $archive tree").run(s.corpus)
		if err := errors.Join(err, createErr); err != nil {
			return err
		}
		binaries := []string{w.places["harc"]}
		if s.baseline != "" {
			binaries = append(binaries, w.places["baseline"])
		}
		startTable("Start-up, on the archive of the source tree", []string{"Command", "harc", "Baseline"}[:1+len(binaries)]...)
		for _, command := range []string{"version", "list $archive", "cat $archive $member"} {
			outcomes := make([]outcome, len(binaries))
			for run := range s.rounds * runsPerRound * len(binaries) {
				i := run % len(binaries)
				took, err := append(pipeline{binaries[i]}, w.expand(command)...).run(w.dir)
				if err != nil {
					return err
				}
				outcomes[i].seconds[list] = append(outcomes[i].seconds[list], took.Seconds())
			}
			row := strings.Fields(command)[:1]
			for _, o := range outcomes {
				row = append(row, o.cell(list, &outcomes[len(outcomes)-1]))
			}
			printRow(row...)
		}
		return nil
	})
}
