package main

import (
	"strconv"

	"github.com/harc-format/harc/cmd/harc/internal/cmdline"
)

// Flags that every command takes.
var (
	jobsFlag    = cmdline.Flag{Name: "jobs", Short: "j", Value: "N", Help: "use at most N cores (default 0: all of them, as far as memory allows)"}
	verboseFlag = cmdline.Flag{Name: "verbose", Short: "v", Help: "name each entry that is packed or unpacked; list takes it as -l"}
	quietFlag   = cmdline.Flag{Name: "quiet", Short: "q", Help: "report only what changes the exit code"}

	progressFlag = cmdline.Flag{Name: "progress", Value: "WHEN", Choices: []string{"auto", "always", "never"},
		Help: "when to show a progress bar and a summary; auto (the default: on a terminal), always or never"}
)

// Flags that several commands take.
var (
	forceFlag  = cmdline.Flag{Name: "force", Help: "replace the output if it exists"}
	noSyncFlag = cmdline.Flag{Name: "no-sync", Help: "do not wait until the output is safely on the disk"}
	jsonFlag   = cmdline.Flag{Name: "json", Help: "print JSON for scripts"}
	svgFlag    = cmdline.Flag{Name: "svg", Value: cmdline.FileValue, Help: "draw the code tree into FILE; - is standard output"}

	excludeFlag = cmdline.Flag{Name: "exclude", Value: "GLOB", Repeats: true,
		Help: "leave out what matches GLOB; without a slash it matches at any depth, and '**' crosses directories"}
	noXattrsFlag = cmdline.Flag{Name: "no-xattrs", Help: "leave out extended attributes, and with them ACLs and capabilities"}
)

// Operands that several commands take.
var (
	archiveOperand   = cmdline.Operand{Name: "ARCHIVE"}
	selectionOperand = cmdline.Operand{Name: "PATH", Optional: true, Repeats: true}
)

// newProgram returns the command table, whose commands run in the session.
func newProgram(s *session) *cmdline.Program {
	p := &cmdline.Program{
		Name:    "harc",
		Summary: "pack files into archives that are small, fast to unpack and able to survive damage",
		Details: `harc packs files into archives that are small, fast to unpack and able to survive damage.

			Flags may stand anywhere, and '--' ends them. A file called '-' is standard input or output.
			An archive may be s3://BUCKET/KEY and, if it is only read, an http or https URL.
			The FOLDER of a history stands for its newest night.
			Results go to standard output, everything else to standard error.`,
		Common: []cmdline.Flag{jobsFlag, verboseFlag, quietFlag, progressFlag},
		Groups: []cmdline.FlagGroup{
			{Title: "Reading flags", Flags: readingFlags},
			{Title: "Writing flags", Flags: writerFlags},
			{Title: "Encryption flags", Flags: encryptionFlags},
			{Title: "Flags that choose files", Flags: choosingFlags},
			{Title: "Flags for tar and zip", Flags: foreignFlags},
		},
		Examples: []cmdline.Example{
			{What: "Pack a directory", Line: "harc create src.harc src"},
			{What: "See what is inside", Line: "harc list -l src.harc"},
			{What: "Unpack it somewhere else", Line: "harc extract -C copy src.harc"},
		},
		Habits: map[string]string{
			"-f":          "the archive is the first operand and needs no flag; to replace one, use --force; to replace files, use --overwrite",
			"-z":          "compression is always on; -1 to -9 set its level; -a allows tar.gz and the like",
			"-d":          "-C DIR names the directory",
			"-o":          "the names of archives are operands, and need no flag",
			"--force":     "to replace files that exist, use --overwrite",
			"--overwrite": "to replace an archive that exists, use --force",
			"-r":          "directories are always taken with all that is below them",
			"-p":          "modes are always restored",
			"-O":          "'harc cat ARCHIVE PATH' writes a file to standard output",
		},
		Exits: []cmdline.Term{
			{Name: strconv.Itoa(exitOK), Meaning: "All done"},
			{Name: strconv.Itoa(exitIncomplete),
				Meaning: "Finished, but some entries were skipped, changed while read, not found, or differ; each is named, but a terminal shows only ten for one cause without -v"},
			{Name: strconv.Itoa(exitUsage), Meaning: "Wrong usage"},
			{Name: strconv.Itoa(exitBadArchive), Meaning: "The archive is damaged, truncated, unsupported, or not an archive"},
			{Name: strconv.Itoa(exitFailed),
				Meaning: "Could not finish: an I/O error, a full disk, an output that exists, a limit passed, a missing or wrong key"},
		},
		Environ: []cmdline.Term{
			{Name: "HARC_KERNEL", Meaning: "Forces a tier of kernels: portable, avx2, avx512 or neon. All write the same bytes. " +
				"One that the CPU lacks is a usage error."},
			{Name: "SOURCE_DATE_EPOCH", Meaning: "The time that create and update store for standard input and, with --reproducible, " +
				"for every entry. It is in seconds since 1970, and 0 by default."},
			{Name: "XDG_CACHE_HOME", Meaning: "Holds the state of histories, in harc, on Linux and BSD. The default is ~/.cache."},
			{Name: "NO_COLOR", Meaning: "Unless empty, turns colour off."},
			{Name: "TZ", Meaning: "The time zone of 'list -l', and of the times in a zip archive that name none."},
			{Name: "TMPDIR", Meaning: "The directory for temporary data, such as a copy of a piped archive that must be read twice."},
			{Name: "AWS_ACCESS_KEY_ID, AWS_SECRET_ACCESS_KEY, AWS_PROFILE, AWS_REGION", Meaning: "For s3://, as for AWS's own tools, whose files count too."},
			{Name: "AWS_ENDPOINT_URL", Meaning: "The address of an object store other than Amazon's."},
			{Name: "HTTP_PROXY, HTTPS_PROXY", Meaning: "The proxy for http and for https URLs."},
			{Name: "NO_PROXY", Meaning: "Hosts to reach without a proxy, separated by commas."},
			{Name: "SSL_CERT_FILE, SSL_CERT_DIR", Meaning: "Trusted certificates, in place of the system's; not on macOS or Windows."},
		},
	}
	p.Commands = []cmdline.Command{
		createCommand(s), extractCommand(s), listCommand(s), verifyCommand(s), catCommand(s), mountCommand(s), updateCommand(s), deleteCommand(s),
		backupCommand(s), historyCommand(s), diffCommand(s), pruneCommand(s),
		repairCommand(s), convertCommand(s), inspectCommand(s), analyzeCommand(s), keygenCommand(s),
		completionCommand(s, p), versionCommand(s),
	}
	p.Commands = append(p.Commands, helpCommand(s, p))
	return p
}
