package archive

import (
	"context"
	"errors"
	"io"
	"slices"

	"github.com/harc-format/harc/archive/internal/records"
	"github.com/harc-format/harc/archive/internal/stripe"
	"github.com/harc-format/harc/archive/internal/unpack"
	"github.com/harc-format/harc/archive/parity"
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
	// Repairable says that parity.Repair can mend all the damage. Finding that out takes
	// a source that can seek; on a pipe with parity, RepairUnknown is set instead.
	Repairable, RepairUnknown bool
}

// Damage is a range of bytes in which something is wrong. It is as narrow as the
// checksums of the records can tell. Size is 0 where bytes are missing at the end.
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
	PartExtra   Part = "extra"   // bytes after the trailer
	PartUnknown Part = "unknown" // frames or index: too little is left to tell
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
	file := records.Seekable(r)
	checkParity := func() error { return stripe.Check(ctx, file, file.Size()) }
	if file == nil {
		checker := stripe.NewStreamChecker(ctx)
		r, checkParity = io.TeeReader(r, checker), checker.Close
	}
	report, err := scanForDamage(ctx, r, options)
	if err != nil {
		return nil, err
	}
	if len(report.Damage) == 0 && report.HasParity {
		err := checkParity()
		if broken, ok := errors.AsType[*format.Error](err); ok {
			report.Damage = []Damage{{Offset: broken.Offset, Size: format.RecordHeaderSize, Part: PartParity, Err: err}}
		} else if err != nil {
			return nil, err
		}
	}
	if len(report.Damage) == 0 {
		return report, nil
	}
	if report.RepairUnknown = report.HasParity && file == nil; report.HasParity && file != nil {
		diagnosis, err := parity.Diagnose(ctx, file, file.Size())
		if err != nil && !errors.Is(err, ErrDamaged) {
			return nil, err
		}
		// What parity sees no fault in was written that way.
		report.Repairable = err == nil && len(diagnosis.Damaged) > 0
	}
	return report, report.Damage[0].Err
}

// scanForDamage checks all but the P rules.
func scanForDamage(ctx context.Context, r io.Reader, options ReaderOptions) (*Report, error) {
	scanning := options.scanning()
	scanning.Salvage, scanning.SearchLimit = true, format.MaxGroupSize
	scanner := unpack.NewScanner(ctx, r, scanning)
	defer scanner.Close()
	var err error
	for err == nil {
		_, err = scanner.Next()
	}
	if !errors.Is(err, io.EOF) {
		return nil, err
	}
	found := scanner.Findings()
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
	return report, nil
}
