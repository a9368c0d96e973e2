package main

import (
	"fmt"
	"runtime"
	"runtime/debug"

	"github.com/harc-format/harc/cmd/harc/internal/cmdline"
	"github.com/harc-format/harc/cmd/harc/internal/completion"
	"github.com/harc-format/harc/codec"
	"github.com/harc-format/harc/format"
)

// release is the version of a build for which the Go tools have recorded none.
const release = "v1.1.0-dev"

// packaged is the version that the packaging has set through the linker, if any.
var packaged string

func versionCommand(s *session) cmdline.Command {
	return cmdline.Command{
		Name:    "version",
		Summary: "show the version of harc, of its format, and the kernels in use",
		Examples: []cmdline.Example{
			{What: "See which kernels this CPU runs", Line: "harc version"},
			{What: "Check that a slower tier can be forced", Line: "HARC_KERNEL=portable harc version"},
		},
		Run: s.action(func() error {
			kernel, _ := codec.Kernel() // An error would have ended the command already.
			name := packaged
			if name == "" {
				name = version(debug.ReadBuildInfo())
			}
			return s.print(fmt.Sprintf("harc %s\nformat: %d\nkernel: %s\nbuilt:  %s %s/%s\n",
				name, format.Version, kernel, runtime.Version(), runtime.GOOS, runtime.GOARCH))
		}),
	}
}

func version(build *debug.BuildInfo, known bool) string {
	if !known || build.Main.Version == "" || build.Main.Version == "(devel)" {
		return release
	}
	return build.Main.Version
}

func completionCommand(s *session, p *cmdline.Program) cmdline.Command {
	return cmdline.Command{
		Name:     "completion",
		Summary:  "print a completion script for bash, zsh or fish",
		Operands: []cmdline.Operand{{Name: "SHELL", Choices: completion.Shells}},
		Examples: []cmdline.Example{
			{What: "In ~/.bashrc", Line: `eval "$(harc completion bash)"`},
			{What: "In ~/.zshrc, after compinit", Line: `eval "$(harc completion zsh)"`},
			{What: "In ~/.config/fish/config.fish", Line: "harc completion fish | source"},
		},
		Run: s.action(func() error { return s.print(completion.Script(p, s.operands[0])) }),
	}
}

// helpCommand returns the command "help". It must be added last, because it lists the commands that p has when it is called.
func helpCommand(s *session, p *cmdline.Program) cmdline.Command {
	var topics []string
	for _, c := range p.Commands {
		topics = append(topics, c.Names()...)
	}
	return cmdline.Command{
		Name:     "help",
		Summary:  "show the commands, or the flags and examples of one",
		Operands: []cmdline.Operand{{Name: "COMMAND", Optional: true, Choices: append(topics, "help")}},
		Examples: []cmdline.Example{{What: "The same as harc create --help", Line: "harc help create"}},
		Run: s.action(func() error {
			if len(s.operands) == 0 {
				return s.print(p.Help(nil))
			}
			return s.print(p.Help(p.Command(s.operands[0])))
		}),
	}
}
