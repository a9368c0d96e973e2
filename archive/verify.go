package archive

import (
	"context"
	"errors"
	"io"
	"slices"

	"github.com/harc-format/harc/archive/internal/carrier"
	"github.com/harc-format/harc/archive/internal/index"
	"github.com/harc-format/harc/archive/internal/records"
	"github.com/harc-format/harc/archive/internal/salvage"
	"github.com/harc-format/harc/archive/internal/stripe"
	"github.com/harc-format/harc/archive/internal/unpack"
	"github.com/harc-format/harc/archive/parity"
	"github.com/harc-format/harc/archive/source"
	"github.com/harc-format/harc/format"
)

// Report is what [Verify] has found.
type Report struct {
	Size        int64 // of the archive
	Entries     int64 // that the frames still describe
	ContentSize int64 // the sum of their lengths
	HasParity   bool

	Damage []Damage // by offset; empty if the archive is intact
	// Lost has the paths of the entries that a salvage cannot deliver, in path order.
	Lost []string
	// Unnamed says that more entries may be lost, together with their names.
	Unnamed bool
	// Repairable says that parity.Repair can mend all the damage but that in bases. Finding that out takes
	// a source that can seek; on a pipe with parity, RepairUnknown is set instead.
	Repairable, RepairUnknown bool
	// Frames is set for a night whose own bytes are intact. It has the frames from which later nights can copy, as those
	// would list them, but without the name of the base.
	Frames []format.Source
}

// Damage is a range of bytes in which something is wrong. It is as narrow as the
// checksums of the records can tell. Size is 0 where bytes are missing at the end, and
// where an insertion or a deletion has moved the rest. Offsets are those at which the
// bytes were written.
type Damage struct {
	Offset, Size int64
	Part         Part
	Err          error
}

// Part is a part of an archive.
type Part string

// The parts that damage can lie in.
const (
	PartHeader  Part = "header"
	PartFrame   Part = "frame" // entries and their data
	PartIndex   Part = "index" // its pages, the page list or the trailer
	PartParity  Part = "parity"
	PartExtra   Part = "extra"   // bytes after the trailer, or inserted
	PartUnknown Part = "unknown" // frames or index: too little is left to tell
	// PartBase is another archive from which a night copies, and which is missing, wrong or damaged. Such damage comes last,
	// and has the offset of the first frame that it affects.
	PartBase Part = "base"
)

// Only reports whether there is damage and all of it lies in part.
func (r *Report) Only(part Part) bool {
	return len(r.Damage) > 0 && !slices.ContainsFunc(r.Damage, func(d Damage) bool { return d.Part != part })
}

// Verify checks every byte of the archive r and every rule of the format, and goes on
// past damage. The error is nil only if the archive is intact.
//
// For a damaged archive it returns a report together with the first damage, which
// matches [ErrDamaged]. With any other error the report is nil. On a pipe, parity that
// stands much farther from its data than a [Writer] puts it cannot be checked: [ErrLimit].
func Verify(ctx context.Context, r io.Reader, options ReaderOptions) (*Report, error) {
	src := source.New(ctx, r)
	report, err := verify(ctx, src, options, format.MaxGroupSize)
	if errors.Is(err, ErrNotArchive) && report == nil && endsWithTrailer(src) {
		return verify(ctx, src, options, 0) // Its first sector may be that of another file.
	}
	return report, err
}

// verify is Verify with the [salvage.Options.SearchLimit].
func verify(ctx context.Context, src *source.Source, options ReaderOptions, searchLimit int64) (*Report, error) {
	parityRules := stripe.NewChecker(ctx, src)
	if !src.Seekable() {
		var watched io.Reader
		parityRules, watched = stripe.NewStreamChecker(ctx, src)
		src = source.New(ctx, watched).WithBases(src.Bases())
	}
	log := salvage.New(src, salvage.Options{Progress: options.Progress, SearchLimit: searchLimit})
	scanning := options.scanning()
	carrierRules := carrier.NewChecker(src)
	scanning.Recovery, scanning.AcceptVerified = log, true
	var frames []format.Source
	scanning.Source = func(r *records.Record, frame format.Source) {
		if r.Features&format.FeatureBases != 0 {
			frames = append(frames, frame)
		}
	}
	scanning.Observe = func(r *records.Record) {
		parityRules.Record(r)
		carrierRules.Record(r)
	}
	if err := unpack.Run(ctx, src, scanning); err != nil {
		return nil, err
	}
	report := reportOf(log.Findings())
	if len(report.Damage) == 0 || report.Only(PartBase) {
		part, err := PartFrame, carrierRules.Err()
		if err == nil {
			part, err = PartParity, parityRules.Err()
		}
		if err == nil {
			report.Frames = frames
			return report, report.firstDamage()
		}
		broken, ok := errors.AsType[*format.Error](err)
		if !ok {
			return nil, err
		}
		report.Damage = slices.Insert(report.Damage, 0, Damage{Offset: broken.Offset, Size: format.RecordHeaderSize, Part: part, Err: err})
	}
	if err := report.tryRepair(ctx, src); err != nil {
		return nil, err
	}
	return report, report.firstDamage()
}

func (r *Report) firstDamage() error {
	if len(r.Damage) == 0 {
		return nil
	}
	return r.Damage[0].Err
}

func reportOf(found salvage.Findings) *Report {
	report := &Report{
		Size: found.Size, Entries: found.Totals.Entries, ContentSize: found.Totals.Size,
		HasParity: found.HasParity, Unnamed: found.Unnamed,
	}
	for _, d := range found.Damage {
		report.Damage = append(report.Damage, Damage{Offset: d.Offset, Size: d.Size, Part: Part(d.Part), Err: d.Err})
	}
	for _, loss := range found.Lost {
		report.Lost = append(report.Lost, loss.Path)
	}
	return report
}

// tryRepair finds out whether the damaged archive src can be repaired.
func (r *Report) tryRepair(ctx context.Context, src *source.Source) error {
	if !src.Seekable() {
		r.RepairUnknown = r.HasParity
		return nil
	}
	diagnosis, err := parity.Diagnose(ctx, src, src.Size())
	if err != nil && !errors.Is(err, ErrDamaged) && !errors.Is(err, ErrNotArchive) {
		return err
	}
	// A record header from an older version can hide the parity from a scan, so the repair knows best whether there is any.
	r.Repairable, r.HasParity = err == nil, r.HasParity || diagnosis.HasParity
	return nil
}

// endsWithTrailer reports whether src can seek and has an intact trailer at its end.
func endsWithTrailer(src *source.Source) bool {
	if !src.Seekable() {
		return false
	}
	_, err := index.ReadTrailer(records.File{Source: src})
	return err == nil
}
