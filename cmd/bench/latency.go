package main

import (
	"strings"
)

// slowOpens is a prefix that makes every open of a command take 2 ms longer, as on a network share.
const slowOpens = "strace -f --seccomp-bpf -o /dev/null -e trace=openat -e inject=openat:delay_exit=2000 "

// benchLatency compares harc with tar and zstd on the tree when every open is slow. Each command runs once, since the
// delays outweigh any noise, and tar needs half a minute for ten thousand files.
func benchLatency(s *setup) error {
	tools := []archiver{withSlowOpens(tarWithZstd("-3")), withSlowOpens(harcWith("harc", "", ""))}
	return s.inWorkspace(s.tmpfs, func(w workspace) error {
		outcomes, err := s.race(w, "tree", tools, 0)
		if err != nil {
			return err
		}
		startTable("Whole commands when every open takes 2 ms, tree, on tmpfs", append([]string{"Tool"}, actionNames[:list]...)...)
		for i, o := range outcomes {
			printRow(tools[i].name, o.cell(create, &outcomes[0]), o.cell(extract, &outcomes[0]), o.cell(verify, &outcomes[0]))
		}
		return nil
	})
}

// withSlowOpens returns the tool's create, extract and verify, with every stage of their pipelines slowed down.
func withSlowOpens(tool archiver) archiver {
	slowed := archiver{name: tool.name}
	for action, command := range tool.commands[:list] {
		slowed.commands[action] = slowOpens + strings.ReplaceAll(command, "| ", "| "+slowOpens)
	}
	return slowed
}
