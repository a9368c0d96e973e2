package main

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"math"
	"slices"

	"github.com/harc-format/harc/archive/disk"
	"github.com/harc-format/harc/archive/edit"
	"github.com/harc-format/harc/archive/stack"
	"github.com/harc-format/harc/cmd/harc/internal/cmdline"
	"github.com/harc-format/harc/cmd/harc/internal/report"
	"github.com/harc-format/harc/cmd/harc/internal/units"
)

// Flags that both update and delete take.
var (
	dryRunFlag = cmdline.Flag{Name: "dry-run", Short: "n", Help: "only report what would change"}
	outputFlag = cmdline.Flag{Name: "output", Short: "o", Value: cmdline.FileValue, Help: "write the new archive to FILE, and leave ARCHIVE as it is"}

	maxDeleteFlag = cmdline.Flag{Name: "max-delete", Value: "N", Help: "change nothing, and fail, if more than N entries would be removed"}

	changeFlags = slices.Concat([]cmdline.Flag{dryRunFlag, outputFlag, maxDeleteFlag, jsonFlag}, writerFlags, []cmdline.Flag{recipientFlag, recipientsFileFlag})
)

const changeDetails = `Each change is reported. The new archive takes the place of the old one only when it is whole and on the disk, and
	if nothing changes, the old one is not touched. Parity, --dedup, --numbers, --independent and encryption carry over, with all
	recipients unless --recipient names others. The level and the method are not recorded, so give them again.`

// change writes the next version of the archive that is the first operand. It calls planned, which may be nil, once the
// changes are known.
func (s *session) change(e stack.Edit, planned func()) error {
	postponeCollection(frameHeap)
	maxDelete, err := s.args.Int(maxDeleteFlag, 0, math.MaxInt64)
	if err != nil {
		return err
	}
	in, options, err := s.changeOptions()
	if in != nil {
		defer in.close()
	}
	if err != nil {
		return err
	}
	options.Planned = func(plan *edit.Plan) error {
		if planned != nil {
			planned()
		}
		if removals := int64(plan.Removals()); s.args.Has(maxDeleteFlag) && removals > maxDelete {
			return hinted{fmt.Errorf("%s would be removed, and --max-delete allows %s", units.Count(removals, "entry", "entries"), units.Int(maxDelete)),
				"nothing was changed; --dry-run without --max-delete names them"}
		}
		if !options.DryRun {
			_, total := plan.Progress()
			s.startProgressFrom(func() int64 {
				done, _ := plan.Progress()
				return done
			}, total)
		}
		return nil
	}
	changed, err := stack.Change(s.ctx, in.path, e, options)
	if err := withoutProblems(err); err != nil {
		return explainChange(in, err)
	}
	if !changed.Encrypted && s.args.Has(passphraseFileFlag) {
		s.notef(in.name, "is not encrypted, and stays so; 'harc convert' encrypts an archive")
	}
	if changed.Written || options.DryRun && !changed.Plan.IsEmpty() {
		s.noteUncertainOptions(in.name, changed.Plan)
	}
	if changed.SameKey {
		s.noteSameKey(cmp.Or(options.Output, in.name))
	}
	if key := options.Create.Key; key != nil && options.Output == "" {
		s.noteLockedOut(in.name, key, options.Open.Keys.Identities)
	}
	return s.reportChanges(changed, options.Create.Stream != nil)
}

// noteUncertainOptions names the flags that would settle what the old archive leaves in doubt.
func (s *session) noteUncertainOptions(name string, plan *edit.Plan) {
	if least, most := plan.ParityRange(); least != most && !s.args.Has(parityFlag) {
		s.notef(name, "was made with between %d%% and %d%% of parity, and gets %[2]d%%; --parity sets it", least, most)
	}
	if plan.MayBeIndependent() && !s.args.Has(independentFlag) {
		s.notef(name, "may have been made with --independent; give that flag to keep it so")
	}
}

// changeOptions reads the flags of a change. The caller closes the input, even after an error.
func (s *session) changeOptions() (in *inputFile, options stack.ChangeOptions, err error) {
	options = stack.ChangeOptions{Output: s.args.String(outputFlag), DryRun: s.args.Has(dryRunFlag)}
	writer, err := s.writerOptions()
	switch name := s.operands[0]; {
	case err != nil:
		return nil, options, err
	case s.args.Has(outputFlag) && options.Output == "":
		return nil, options, cmdline.Usagef("--output needs a name")
	case isStdout(options.Output) && s.args.Has(jsonFlag):
		return nil, options, cmdline.Usagef("--json and --output - cannot share standard output")
	case options.Output == "" && !options.DryRun && (name == stdio || isURL(name)):
		return nil, options, errNotInPlace
	}
	keys, err := s.readKeys(s.operands[0])
	if err != nil {
		return nil, options, err
	}
	if in, options.Open, err = s.locate(s.operands[0], keys); err != nil {
		return nil, options, err
	}
	options.Create = stack.CreateOptions{NoSync: s.args.Has(noSyncFlag), Started: s.abortOnSignal}
	if options.Output != "" {
		if options.Create, err = s.rewriteOptions(in, options.Output); err != nil {
			return in, options, err
		}
	}
	options.Create.Writer, options.DropParity = writer, s.args.Has(parityFlag) && writer.Parity == 0
	options.Create.Key, err = s.recipientsKey()
	return in, options, err
}

var errNotInPlace = &cmdline.UsageError{Problem: stack.ErrNotInPlace.Error(), Hint: "name the new archive with --output FILE"}

func explainChange(in *inputFile, err error) error {
	missing, _ := errors.AsType[*fs.PathError](err)
	switch {
	case errors.Is(err, stack.ErrNotInPlace):
		return errNotInPlace
	case errors.Is(err, stack.ErrNight):
		return &cmdline.UsageError{Problem: in.wrap(err).Error(), Hint: "'harc backup' adds a night; --output FILE writes a changed archive that stands alone"}
	case errors.Is(err, stack.ErrNotEncrypted):
		return &cmdline.UsageError{Problem: in.wrap(err).Error(), Hint: "leave out --recipient, or encrypt the archive with 'harc convert'"}
	case errors.Is(err, disk.ErrTerminal):
		return explainOutput(err)
	case missing != nil && missing.Path == in.path && errors.Is(err, fs.ErrNotExist):
		return hinted{err, "check the name; 'harc create' makes a new archive"}
	}
	return in.explainOpen(err)
}

// reportChanges names each change, on standard output unless the archive has gone there.
func (s *session) reportChanges(changed *stack.Changed, stdoutTaken bool) error {
	s.stopProgress()
	var counts [edit.Removed + 1]int64
	for path, action := range changed.Plan.Changes() {
		counts[action]++
		switch change := (report.Change{Path: path, Action: action}); {
		case s.quiet && !s.args.Has(jsonFlag):
		case stdoutTaken:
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
	if changed.NewParity {
		summary += ", parity changed"
	}
	switch {
	case changed.Plan.IsEmpty() && !changed.NewParity && !s.args.Has(recipientFlag) && !s.args.Has(recipientsFileFlag):
		s.summarize("Found nothing to change")
	case s.args.Has(dryRunFlag):
		s.summarize("Dry run: %s,", summary)
	default:
		s.summarize("%s,", summary)
	}
	return nil
}
