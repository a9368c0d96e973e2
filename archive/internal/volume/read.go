package volume

import (
	"cmp"
	"context"
	"errors"
	"io"
	"maps"
	"slices"
	"strconv"
	"strings"
	"sync"

	"github.com/harc-format/harc/archive/internal/spool"
	"github.com/harc-format/harc/archive/place"
	"github.com/harc-format/harc/archive/source"
	"github.com/harc-format/harc/format"
)

const (
	// keptOpen is how many volumes stay open while nothing reads them. Each may have a cache of downloads.
	keptOpen = 3
	// namedFaults is how many volumes an error names.
	namedFaults = 10
)

// Set is the volumes of one archive as one [place.File]. It opens each when it is first read, and is safe for concurrent use.
type Set struct {
	names
	ctx            context.Context
	fillGaps       bool
	unlisted       bool // the folder cannot be listed
	count          int
	size, lastSize int64
	content        *source.Source

	mu        sync.Mutex
	open      []*opened      // the one used last comes last
	missing   map[int]error  // why a volume could not be opened
	faults    map[int]string // what reads have found wrong with each volume
	announced [2]int64       // the start and the end of the latest prefetch
}

// opened is a volume that is open.
type opened struct {
	number  int
	file    place.File
	content *source.Source
	copied  spool.Spool // of a file that cannot seek
	readers int
}

func (v *opened) close() error { return errors.Join(v.file.Close(), v.copied.Close()) }

// Error says which volumes are missing or short. It matches [format.ErrDamaged].
type Error struct {
	faults string
	cause  error
}

func (e *Error) Error() string { return e.faults + ": " + e.cause.Error() }
func (e *Error) Unwrap() error { return e.cause }

// Source implements [place.File].
func (s *Set) Source() *source.Source { return s.content }

// Only returns the file of a set that has just one, and otherwise nil.
func (s *Set) Only() place.File {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.count > 1 || len(s.open) == 0 {
		return nil
	}
	return s.open[0].file
}

// hold opens a volume if need be, and keeps it open until it is released.
func (s *Set) hold(number int) (*opened, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	at := slices.IndexFunc(s.open, func(v *opened) bool { return v.number == number })
	if at < 0 {
		if err := s.missing[number]; err != nil {
			return nil, err
		}
		file, err := s.dir.Scheme.Open(s.ctx, s.full(number))
		if err == nil {
			err = s.adopt(number, file)
		} else if s.isMissing(err) {
			s.missing[number] = err
		}
		if err != nil {
			return nil, err
		}
		at = len(s.open) - 1
	}
	v := s.open[at]
	v.readers++
	s.open = append(slices.Delete(s.open, at, at+1), v)
	return v, nil
}

// adopt adds a file to the open volumes.
func (s *Set) adopt(number int, file place.File) error {
	v := &opened{number: number, file: file, content: file.Source()}
	if !v.content.Seekable() {
		if _, err := io.Copy(&v.copied, v.content); err != nil {
			return errors.Join(err, v.close())
		}
		v.content = source.NewAt(s.ctx, &v.copied, v.copied.Size())
	}
	s.open = append(s.open, v)
	s.announceTo(v)
	return nil
}

func (s *Set) release(v *opened) {
	s.mu.Lock()
	defer s.mu.Unlock()
	v.readers--
	if idle := slices.IndexFunc(s.open, func(v *opened) bool { return v.readers == 0 }); len(s.open) > keptOpen && idle >= 0 {
		_ = s.open[idle].close() // it was only read
		s.open = slices.Delete(s.open, idle, idle+1)
	}
}

// Prefetch passes an announcement on to the open volumes, and to the others when they are opened.
func (s *Set) Prefetch(offset, size int64) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.announced = [2]int64{offset, offset + size}
	for _, v := range s.open {
		s.announceTo(v)
	}
}

func (s *Set) announceTo(v *opened) {
	start := int64(v.number-1) * s.size
	from := max(s.announced[0], start)
	v.content.Prefetch(from-start, s.announced[1]-from)
}

// ReadAt implements [io.ReaderAt] for bytes inside the set.
func (s *Set) ReadAt(p []byte, offset int64) (int, error) { return s.ReadAtContext(s.ctx, p, offset) }

// ReadAtContext is what [source.NewAt] calls.
func (s *Set) ReadAtContext(ctx context.Context, p []byte, offset int64) (n int, err error) {
	for n < len(p) && err == nil {
		index := min((offset+int64(n))/s.size, int64(s.count-1))
		part, within := p[n:], offset+int64(n)-index*s.size
		if index+1 < int64(s.count) {
			part = part[:min(int64(len(part)), s.size-within)]
		}
		var read int
		read, err = s.readVolume(ctx, int(index)+1, part, within)
		n += read
	}
	return n, err
}

func (s *Set) readVolume(ctx context.Context, number int, p []byte, offset int64) (n int, err error) {
	fault := "missing"
	v, err := s.hold(number)
	if err == nil {
		defer s.release(v)
		if n, err = source.NewAt(ctx, v.content, v.content.Size()).ReadAt(p, offset); err != io.EOF { //nolint:errorlint // io.ReaderAt's contract
			return n, err
		}
		fault = "short"
	} else if !s.isMissing(err) {
		return 0, err
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	s.faults[number] = fault
	if !s.fillGaps {
		return n, &Error{s.describe(number, fault), format.ErrDamaged}
	}
	clear(p[n:])
	return len(p), nil
}

func (s *Set) describe(number int, fault string) string {
	return "volume " + s.file(number) + " is " + fault
}

// Gaps returns an [*Error] if reads have met a missing or short volume, and otherwise nil.
func (s *Set) Gaps() error {
	if faults := s.knownFaults(); len(faults) > 0 {
		return &Error{strings.Join(faults, ", "), format.ErrDamaged}
	}
	return nil
}

func (s *Set) knownFaults() (faults []string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for i, number := range slices.Sorted(maps.Keys(s.faults)) {
		if i == namedFaults {
			return append(faults, "and "+strconv.Itoa(len(s.faults)-i)+" more")
		}
		faults = append(faults, s.describe(number, s.faults[number]))
	}
	return faults
}

// Explain adds to an error about a bad archive the volumes that are to blame. Of the end of the set only the archive can
// tell whether it is all there.
func (s *Set) Explain(err error) error {
	if _, explained := errors.AsType[*Error](err); explained {
		return err
	}
	faults, truncated := s.knownFaults(), errors.Is(err, format.ErrTruncated)
	switch {
	case s.count == 1 && errors.Is(err, format.ErrDamaged):
		faults = append(faults, s.describe(2, "missing")+", or this one is damaged")
	case s.count == 1:
	case s.lastSize == s.size && truncated:
		faults = append(faults, s.describe(s.count+1, "missing"))
	case s.lastSize == s.size && len(faults) == 0:
		faults = append(faults, s.describe(s.count+1, "missing")+", unless the set ends before it")
	case s.lastSize > s.size:
		faults = append(faults, s.describe(1, "shorter than the last"))
	case truncated:
		faults = append(faults, s.describe(s.count, "short"))
	}
	if len(faults) == 0 {
		return err
	}
	return &Error{strings.Join(faults, ", "), err}
}

// Check asks the volumes that are open whether they have changed.
func (s *Set) Check() (err error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, v := range s.open {
		err = cmp.Or(err, v.file.Check())
	}
	return err
}

// Close closes the volumes.
func (s *Set) Close() (err error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, v := range s.open {
		err = errors.Join(err, v.close())
	}
	s.open = nil
	return err
}
