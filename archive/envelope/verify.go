package envelope

import (
	"cmp"
	"context"
	"errors"
	"io"

	"github.com/harc-format/harc/archive"
	"github.com/harc-format/harc/archive/source"
)

// PartEncrypted is the part of damage that authentication has found. Its offsets count from the start of the age file.
const PartEncrypted archive.Part = "encrypted"

// Report is what [Verify] has found.
//
// Size and parity are those of the input as it is stored, and the entries are those of the archive inside. The damage is
// that of the outermost layer that has any, since it explains what is wrong within.
type Report struct {
	archive.Report
	// Encrypted says that the input is an age file or a carrier.
	Encrypted bool
	// ContentChecked is false if only a carrier was checked, because there was no key or the age header is lost.
	// Nothing is then known about the entries.
	ContentChecked bool
}

// Verify is [archive.Verify] for an archive that may be encrypted. It checks every layer.
//
// A carrier needs no key: if none is offered, its checksums and its parity are checked, and the report says that the content
// was not. A wrong key is always an error.
func Verify(ctx context.Context, r io.Reader, options Options, reading archive.ReaderOptions) (*Report, error) {
	s, err := recognize(ctx, r, true)
	if err != nil {
		return nil, err
	}
	options.Salvage = true
	switch {
	case s.wrapping == unwrapped:
		report, err := archive.Verify(ctx, s.src, reading)
		if report == nil {
			return nil, err
		}
		return &Report{Report: *report, ContentChecked: true}, err
	case s.wrapping != inCarrier:
		return s.verifyAgeFile(options, reading)
	case s.src.Seekable():
		return s.verifyCarrierFile(options, reading)
	}
	return s.verifyCarrierStream(options, reading)
}

// outcome is the result of checking one layer. As with [archive.Verify], there is no report if that could not be done.
type outcome struct {
	report *archive.Report
	err    error
}

func (s *stored) verifyAgeFile(options Options, reading archive.ReaderOptions) (*Report, error) {
	size := s.src.Size()
	if !s.src.Seekable() {
		s.src = source.New(s.ctx, io.TeeReader(s.src, counter(func(n int) { size += int64(n) })))
	}
	content := s.verifyContent(options, reading, false)
	if content.report == nil {
		return nil, content.err
	}
	// Parity inside the encryption is out of the reach of a repair.
	report := &Report{Report: *content.report, Encrypted: true, ContentChecked: true}
	report.Size, report.HasParity, report.Repairable, report.RepairUnknown = size, false, false, false
	return report, content.err
}

// verifyContent checks the chunks of the age file, and the archive in them.
func (s *stored) verifyContent(options Options, reading archive.ReaderOptions, salvageCarrier bool) outcome {
	r, err := s.open(options, salvageCarrier)
	if err != nil {
		return outcome{nil, err}
	}
	defer r.Close() //nolint:errcheck // nothing in its file is needed
	report, err := archive.Verify(s.ctx, r.src, reading)
	faults := r.log.Faults()
	if len(faults) == 0 || report == nil && !errors.Is(err, archive.ErrNotArchive) {
		return outcome{report, err}
	}
	if report == nil { // no record is left of the archive
		report = &archive.Report{Unnamed: true}
	}
	report.Damage = nil
	for _, f := range faults {
		report.Damage = append(report.Damage, archive.Damage{Offset: f.Offset, Size: f.Size, Part: PartEncrypted, Err: f.Err})
	}
	return outcome{report, faults[0].Err}
}

// verifyCarrierFile reads an intact carrier twice, so that all cores decrypt. The content comes first, so that a wrong key
// shows at once.
func (s *stored) verifyCarrierFile(options Options, reading archive.ReaderOptions) (*Report, error) {
	inner, outer := reading, archive.ReaderOptions{Jobs: reading.Jobs}
	var before int64 // the progress that the first pass has made
	if progress := reading.Progress; progress != nil {
		inner.Progress = func(bytes int64) { before = bytes / 2; progress(before) }
		outer.Progress = func(bytes int64) { progress(max(bytes, before+bytes/2)) }
	}
	content := s.verifyContent(options, inner, false)
	if content.report == nil && !isExcused(content.err) {
		return nil, content.err
	}
	report, err := archive.Verify(s.ctx, s.src, outer)
	if report != nil && err != nil && errors.Is(content.err, archive.ErrDamaged) {
		reading.Progress = nil
		content = s.verifyContent(options, reading, true)
	}
	return combine(outcome{report, err}, content)
}

// verifyCarrierStream checks the carrier on another goroutine, which is given each byte that the check of the content reads.
func (s *stored) verifyCarrierStream(options Options, reading archive.ReaderOptions) (*Report, error) {
	copied, copier := io.Pipe()
	done, outer := make(chan outcome), archive.ReaderOptions{Jobs: reading.Jobs}
	go func() {
		report, err := archive.Verify(s.ctx, copied, outer)
		copied.CloseWithError(err)
		done <- outcome{report, err}
	}()

	var read int64
	progress := reading.Progress
	input := io.TeeReader(s.src, io.MultiWriter(copier, counter(func(n int) {
		if read += int64(n); progress != nil {
			progress(read)
		}
	})))
	s.src, reading.Progress = source.New(s.ctx, input), nil
	content := s.verifyContent(options, reading, true)
	err := content.err
	if content.report != nil || isExcused(err) {
		_, err = io.Copy(io.Discard, input)
	}
	copier.CloseWithError(err)
	return combine(<-done, content)
}

// isExcused reports whether an error that prevents the check of the content still allows a report on the carrier.
func isExcused(err error) bool {
	key, isKey := errors.AsType[*KeyError](err)
	return isKey && !key.Wrong || errors.Is(err, archive.ErrDamaged)
}

// combine returns the report on a carrier and its content.
func combine(carrier, content outcome) (*Report, error) {
	if carrier.report == nil {
		return nil, carrier.err
	}
	report := &Report{Report: *carrier.report, Encrypted: true, ContentChecked: content.report != nil}
	inside := cmp.Or(content.report, new(archive.Report))
	report.Entries, report.ContentSize, report.Lost, report.Unnamed = inside.Entries, inside.ContentSize, inside.Lost, inside.Unnamed
	_, lacksKey := errors.AsType[*KeyError](content.err)
	switch {
	case content.report == nil && !isExcused(content.err):
		return nil, content.err
	case carrier.err != nil || lacksKey:
		return report, carrier.err
	case content.report == nil:
		return nil, content.err
	}
	report.Damage = inside.Damage
	return report, content.err
}

// A counter is a writer that is told only how much is written.
type counter func(n int)

func (c counter) Write(p []byte) (int, error) {
	c(len(p))
	return len(p), nil
}
