package main

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"slices"

	"github.com/harc-format/harc/archive"
	"github.com/harc-format/harc/archive/disk"
	"github.com/harc-format/harc/archive/edit"
	"github.com/harc-format/harc/cmd/harc/internal/cmdline"
	"github.com/harc-format/harc/cmd/harc/internal/report"
	"github.com/harc-format/harc/cmd/harc/internal/units"
)

// What update and delete have in common.
var (
	dryRunFlag = cmdline.Flag{Name: "dry-run", Short: "n", Help: "only report what would change"}
	outputFlag = cmdline.Flag{Name: "output", Short: "o", Value: cmdline.FileValue, Help: "write the new archive to FILE, and leave ARCHIVE as it is"}

	changeFlags = slices.Concat([]cmdline.Flag{dryRunFlag, outputFlag, jsonFlag}, writerFlags)
)

const changeDetails = `Each change is reported. The new archive takes the place of the old one only when it is whole and on the disk, and
	if nothing changes, the old one is not touched. Parity, --dedup, --independent and encryption carry over, with all
	recipients. The level and the method are not recorded, so give them again.`

// maxAttempts is how often a new archive is started, if files keep failing while they are read.
const maxAttempts = 5

// A planner plans a change of an archive. It gets the file that --output names, or nil.
type planner func(in *input, out *disk.Output) (*edit.Plan, error)

// change plans the next version of the archive that is the first operand, and writes it.
func (s *session) change(makePlan planner) error {
	postponeCollection(frameHeap)
	asked, err := s.writerOptions()
	if err != nil {
		return err
	}
	lock, err := s.lockArchive()
	if err != nil {
		return err
	}
	if lock != nil {
		defer lock.Release()
	}
	in, err := s.openArchive(s.operands[0])
	if err != nil {
		return err
	}
	defer in.close()
	if err := s.makeSeekable(in); err != nil {
		return in.wrap(err)
	}
	if in.envelope.Key() == nil && s.args.Has(passphraseFileFlag) {
		s.notef(in.name, "is not encrypted, and stays so; 'harc convert' encrypts an archive")
	}
	if lock != nil || s.args.Has(dryRunFlag) {
		return s.changeInPlace(makePlan, in, asked, lock)
	}
	return s.changeToOutput(makePlan, in, asked)
}

// changeInPlace replaces the archive if there is something to change. A dry run has no lock, and writes nothing.
func (s *session) changeInPlace(makePlan planner, in *input, asked archive.WriterOptions, lock *edit.Lock) error {
	plan, err := makePlan(in, nil)
	if err != nil {
		return in.wrap(err)
	}
	options, newParity := s.carryOver(asked, plan.WriterOptions(), in)
	if lock != nil && (!plan.IsEmpty() || newParity) {
		if err := s.replaceArchive(plan, in, options, lock); err != nil {
			return in.wrap(err)
		}
	}
	return s.reportChanges(plan, newParity)
}

// changeToOutput starts the output first, so that a name that is taken is refused at once, and the file is not stored in itself.
func (s *session) changeToOutput(makePlan planner, in *input, asked archive.WriterOptions) error {
	if err := checkDistinct(in, s.args.String(outputFlag)); err != nil {
		return err
	}
	out, err := s.createOutput(s.args.String(outputFlag))
	if err != nil {
		return err
	}
	defer out.abort()
	plan, err := makePlan(in, out.file)
	if err != nil {
		return in.wrap(err)
	}
	options, newParity := s.carryOver(asked, plan.WriterOptions(), in)
	if err := s.writeChanged(plan, out, in, options); err != nil {
		return in.wrap(err)
	}
	if err := out.commit(s.ctx); err != nil {
		return err
	}
	return s.reportChanges(plan, newParity)
}

// lockArchive locks the archive if it is to be replaced, and otherwise returns nil.
func (s *session) lockArchive() (*edit.Lock, error) {
	name := s.operands[0]
	switch {
	case s.args.String(outputFlag) == stdio && s.args.Has(jsonFlag):
		return nil, cmdline.Usagef("--json and --output - cannot share standard output")
	case s.args.Has(outputFlag) || s.args.Has(dryRunFlag):
		return nil, nil
	case name == stdio || isURL(name):
		return nil, &cmdline.UsageError{Problem: "only a file can be changed in place", Hint: "name the new archive with --output FILE"}
	}
	lock, err := edit.NewLock(expandInput(name))
	if errors.Is(err, fs.ErrNotExist) {
		return nil, hinted{err, "check the name; 'harc create' makes a new archive"}
	}
	return lock, err
}

// carryOver adds what the old archive has to the options that were asked for. It reports whether those change its parity.
func (s *session) carryOver(asked, old archive.WriterOptions, in *input) (_ archive.WriterOptions, newParity bool) {
	old.Parity = cmp.Or(in.envelope.Parity(), old.Parity)
	if !s.args.Has(parityFlag) {
		asked.Parity = old.Parity
	}
	asked.Dedup, asked.Independent = asked.Dedup || old.Dedup, asked.Independent || old.Independent
	return asked, parityDiffers(asked.Parity, old.Parity, in.src.Size())
}

// parityDiffers reports whether an archive that shows one percentage cannot have been made with the other. Parity comes in
// whole cells and has a least amount, so the smaller an archive is, the more percentages give the same.
func parityDiffers(asked, shown int, archiveSize int64) bool {
	const leastParity = 24 << 10
	doubt := 1 + 100*leastParity/max(archiveSize, 1)
	return (asked > 0) != (shown > 0) || int64(max(asked-shown, shown-asked)) > doubt
}

// replaceArchive writes the new archive, and gives it the name of the old one.
func (s *session) replaceArchive(plan *edit.Plan, in *input, options archive.WriterOptions, lock *edit.Lock) error {
	outputOptions := s.outputOptions()
	outputOptions.Force, outputOptions.Successor = true, true
	out, err := s.startOutput(in.name, outputOptions)
	if err != nil {
		return err
	}
	defer out.abort()
	if err := s.writeChanged(plan, out, in, options); err != nil {
		return err
	}
	in.close() // Windows does not replace a file that is open
	if err := lock.Check(); err != nil {
		return err
	}
	return out.commit(s.ctx)
}

// writeChanged writes the new archive, and starts again if a file has failed.
func (s *session) writeChanged(plan *edit.Plan, out *output, in *input, options archive.WriterOptions) error {
	for attempt := 1; ; attempt++ {
		err := s.writeAttempt(plan, out, in, options)
		if !errors.Is(err, edit.ErrRetry) || attempt == maxAttempts || out.Truncate(0) != nil {
			return err
		}
	}
}

func (s *session) writeAttempt(plan *edit.Plan, out *output, in *input, options archive.WriterOptions) error {
	dst, err := encrypt(out, in.envelope.Key(), &options)
	if err != nil {
		return err
	}
	_, total := plan.Progress()
	s.follow(func() int64 {
		done, _ := plan.Progress()
		return done
	}, total)
	if err := plan.Write(s.ctx, dst, options); err != nil {
		return err
	}
	return dst.Close()
}

// reportChanges names each change, on standard output unless the archive has gone there.
func (s *session) reportChanges(plan *edit.Plan, newParity bool) error {
	s.stopProgress()
	var counts [edit.Removed + 1]int64
	for path, action := range plan.Changes() {
		counts[action]++
		switch change := (report.Change{Path: path, Action: action}); {
		case s.quiet && !s.args.Has(jsonFlag):
		case s.args.String(outputFlag) == stdio:
			s.console.Line(change.Text())
		default:
			if err := s.printResult(change.JSON(), func() string { return change.Text() + "\n" }); err != nil {
				return err
			}
		}
	}
	if err := s.stdout.Flush(); err != nil {
		return err
	}
	summary := fmt.Sprintf("%s added, %s replaced, %s removed", units.Int(counts[edit.Added]), units.Int(counts[edit.Replaced]), units.Int(counts[edit.Removed]))
	if newParity {
		summary += ", parity changed"
	}
	switch {
	case plan.IsEmpty() && !newParity:
		s.summarize("Found nothing to change")
	case s.args.Has(dryRunFlag):
		s.summarize("Dry run: %s,", summary)
	default:
		s.summarize("%s,", summary)
	}
	return nil
}
