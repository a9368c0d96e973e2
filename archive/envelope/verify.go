package envelope

import (
	"cmp"
	"context"
	"errors"
	"io"
	"sync"

	"github.com/harc-format/harc/archive"
	"github.com/harc-format/harc/archive/source"
	"github.com/harc-format/harc/format"
)

// MaxLayers is how often an archive may have been encrypted for [Verify] and package stack to open it.
const MaxLayers = 4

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
	options.Salvage = true
	if options.Passphrase != nil {
		options.Passphrase = sync.OnceValues(options.Passphrase)
	}
	result := verify(ctx, source.New(ctx, r), options, reading, 0)
	return result.report, result.err
}

// outcome is the result of checking a layer and all that is inside it. There is no report if that could not be done.
type outcome struct {
	report *Report
	err    error
}

// verify checks an input that lies inside a number of age files.
func verify(ctx context.Context, src *source.Source, options Options, reading archive.ReaderOptions, depth int) outcome {
	s, err := recognize(ctx, src, true)
	if err != nil {
		return outcome{nil, err}
	}
	s.depth, s.bases = depth, src.Bases()
	switch {
	case s.wrapping == unwrapped:
		if err := options.admitPlain(); err != nil {
			return outcome{nil, err}
		}
		return verifyPlain(ctx, s.src.WithBases(s.bases), reading)
	case depth == MaxLayers:
		return outcome{nil, format.Errorf("", 0, "it is encrypted more than %d times", MaxLayers)}
	case s.wrapping != inCarrier:
		return s.verifyAgeFile(options, reading)
	case s.src.Seekable():
		return s.verifyCarrierFile(options, reading)
	}
	return s.verifyCarrierStream(options, reading)
}

func verifyPlain(ctx context.Context, r io.Reader, reading archive.ReaderOptions) outcome {
	report, err := archive.Verify(ctx, r, reading)
	if report == nil {
		return outcome{nil, err}
	}
	return outcome{&Report{Report: *report, ContentChecked: true}, err}
}

func (s *stored) verifyAgeFile(options Options, reading archive.ReaderOptions) outcome {
	size := s.src.Size()
	if !s.src.Seekable() {
		s.src = source.New(s.ctx, io.TeeReader(s.src, counter(func(n int) { size += int64(n) })))
	}
	content := s.verifyContent(options, reading, false)
	if r := content.report; r != nil {
		// Parity inside the encryption is out of the reach of a repair.
		r.Encrypted, r.Size, r.HasParity, r.Repairable, r.RepairUnknown = true, size, false, false, false
	}
	return content
}

// verifyContent checks the chunks of the age file, and what is in them.
func (s *stored) verifyContent(options Options, reading archive.ReaderOptions, salvageCarrier bool) outcome {
	r, err := s.open(options, salvageCarrier)
	if err != nil {
		return outcome{nil, err}
	}
	defer r.Close()                                        //nolint:errcheck // nothing in its file is needed
	options.RequireEncryption, options.Notice = false, nil // What is inside need not be encrypted again.
	inside := verify(s.ctx, r.src.WithBases(s.bases), options, reading, s.depth+1)
	faults, report := r.log.Faults(), inside.report
	if len(faults) == 0 || report == nil && !errors.Is(inside.err, archive.ErrNotArchive) {
		return inside
	}
	if report == nil { // No record is left of the archive.
		report = &Report{Report: archive.Report{Unnamed: true}, ContentChecked: true}
	}
	report.Damage, report.Frames = nil, nil
	for _, f := range faults {
		report.Damage = append(report.Damage, archive.Damage{Offset: f.Offset, Size: f.Size, Part: PartEncrypted, Err: f.Err})
	}
	return outcome{report, faults[0].Err}
}

// verifyCarrierFile reads an intact carrier twice, so that all cores decrypt. The content comes first, so that a wrong key
// shows at once.
func (s *stored) verifyCarrierFile(options Options, reading archive.ReaderOptions) outcome {
	inner, outer := reading, archive.ReaderOptions{Jobs: reading.Jobs}
	var before int64 // the progress that the first pass has made
	if progress := reading.Progress; progress != nil {
		inner.Progress = func(bytes int64) { before = bytes / 2; progress(before) }
		outer.Progress = func(bytes int64) { progress(max(bytes, before+bytes/2)) }
	}
	content := s.verifyContent(options, inner, false)
	if content.report == nil && !allowsCarrierReport(content.err) {
		return content
	}
	carrier := verifyPlain(s.ctx, s.src, outer)
	if carrier.report != nil && carrier.err != nil && errors.Is(content.err, archive.ErrDamaged) {
		reading.Progress = nil
		content = s.verifyContent(options, reading, true)
	}
	return combine(carrier, content)
}

// verifyCarrierStream checks the carrier on another goroutine, which is given each byte that the check of the content reads.
func (s *stored) verifyCarrierStream(options Options, reading archive.ReaderOptions) outcome {
	copied, copier := io.Pipe()
	done, outer := make(chan outcome), archive.ReaderOptions{Jobs: reading.Jobs}
	go func() {
		carrier := verifyPlain(s.ctx, copied, outer)
		copied.CloseWithError(carrier.err)
		done <- carrier
	}()

	var read int64
	progress := reading.Progress
	input := io.TeeReader(s.src, io.MultiWriter(copier, counter(func(n int) {
		read += int64(n)
		if progress != nil {
			progress(read)
		}
	})))
	s.src, reading.Progress = source.New(s.ctx, input), nil
	content := s.verifyContent(options, reading, true)
	err := content.err
	if content.report != nil || allowsCarrierReport(err) {
		_, err = io.Copy(io.Discard, input)
	}
	copier.CloseWithError(err)
	return combine(<-done, content)
}

// allowsCarrierReport reports whether an error that prevents the check of the content still allows a report on the carrier.
func allowsCarrierReport(err error) bool {
	key, isKey := errors.AsType[*KeyError](err)
	return isKey && !key.Wrong || errors.Is(err, archive.ErrDamaged)
}

// combine returns the report on a carrier and its content.
func combine(carrier, content outcome) outcome {
	report := carrier.report
	if report == nil {
		return carrier
	}
	inside := cmp.Or(content.report, new(Report))
	report.Encrypted, report.ContentChecked = true, inside.ContentChecked
	report.Entries, report.ContentSize, report.Lost, report.Unnamed = inside.Entries, inside.ContentSize, inside.Lost, inside.Unnamed
	_, lacksKey := errors.AsType[*KeyError](content.err)
	switch {
	case content.report == nil && !allowsCarrierReport(content.err):
		return content
	case carrier.err != nil || lacksKey:
		return carrier
	case content.report == nil:
		return content
	}
	report.Damage, report.Frames = inside.Damage, inside.Frames
	return outcome{report, content.err}
}

// A counter is a writer that is told only how much is written.
type counter func(n int)

func (c counter) Write(p []byte) (int, error) {
	c(len(p))
	return len(p), nil
}
