// Package salvage lets a scan go on past damage. It finds the records that are left, and lists the damage and the entries
// that are lost.
package salvage

import (
	"cmp"
	"errors"
	"slices"
	"strings"

	"github.com/harc-format/harc/archive/internal/frames"
	"github.com/harc-format/harc/archive/internal/records"
	"github.com/harc-format/harc/archive/internal/resync"
	"github.com/harc-format/harc/archive/internal/unpack"
	"github.com/harc-format/harc/archive/source"
	"github.com/harc-format/harc/format"
)

// maxLostSize bounds the list of lost entries, because long paths can compress to almost
// nothing. It has room for about two million ordinary ones.
const maxLostSize = 256 << 20

// Options configure a [Log]. They mean the same as in [resync.Options].
type Options struct {
	Progress    func(position int64)
	SearchLimit int64
}

// Log is an [unpack.Recovery] for one scan.
type Log struct {
	walker     *resync.Walker
	landmarks  landmarks
	damage     []Damage
	baseFaults []Damage // one for each base
	lost       map[string]error
	lostSize   int // the memory that lost takes
	census     unpack.Census
}

// New returns the log for a scan of src.
func New(src *source.Source, options Options) *Log {
	l := &Log{lost: map[string]error{}}
	l.walker = resync.NewWalker(src, resync.Options{Fault: l.noteFault, Progress: options.Progress, SearchLimit: options.SearchLimit})
	return l
}

// Next returns the next record whose header is intact.
func (l *Log) Next(bodies *[]byte) (records.Record, error) {
	r, err := l.walker.Next(bodies)
	if err != nil {
		return r, err
	}
	r.Err = cmp.Or(r.Err, l.landmarks.note(&r))
	return r, nil
}

// Position returns how much of the source has been read.
func (l *Log) Position() int64 { return l.walker.Position() }

func (l *Log) noteFault(f resync.Fault) {
	parts := [...]Part{resync.BadHeader: PartHeader, resync.Gap: PartUnknown, resync.Extra: PartExtra, resync.Missing: partOfPrevious}
	l.damage = append(l.damage, Damage{f.Offset, f.Size, parts[f.Kind], f.Err})
}

// Tolerate logs damage to a record. It returns any other cause.
func (l *Log) Tolerate(r *records.Record, cause error) error {
	if !errors.Is(cause, format.ErrDamaged) {
		return cause
	}
	if fault := frames.BaseFault(cause); fault != nil {
		l.noteBaseFault(fault)
		return nil
	}
	d := Damage{r.Offset, r.Present, partOf(r.Kind), cause}
	if isDisagreement(cause) {
		d.Part = PartUnknown
	}
	if n := len(l.damage); n == 0 || !sameRange(l.damage[n-1], d) {
		l.damage = append(l.damage, d)
	}
	return nil
}

func (l *Log) noteBaseFault(fault *format.Error) {
	isKnown := slices.ContainsFunc(l.baseFaults, func(d Damage) bool { return frames.BaseFault(d.Err).Cause == fault.Cause })
	if !isKnown && len(l.baseFaults) < format.MaxBases {
		l.baseFaults = append(l.baseFaults, Damage{Offset: fault.Offset, Part: PartBase, Err: fault})
	}
}

// isDisagreement reports whether err says that intact frames and an intact index do not belong together. Either of them
// may be left from an older version of the archive.
func isDisagreement(err error) bool {
	broken, ok := errors.AsType[*format.Error](err)
	return ok && broken.Rule == "I2"
}

func partOf(kind format.Kind) Part {
	switch kind {
	case format.KindFrame:
		return PartFrame
	case format.KindParity:
		return PartParity
	}
	return PartIndex
}

// Lose notes that an entry cannot be delivered.
func (l *Log) Lose(path string, cause error) {
	const overhead = 64
	if l.lostSize < maxLostSize && l.lost[path] == nil {
		l.lost[strings.Clone(path)] = cause
		l.lostSize += len(path) + overhead
	}
}

// IsLost reports whether Lose has been told of an entry.
func (l *Log) IsLost(path string) bool { return l.lost[path] != nil }

// Conclude takes what the scan knows of the entries.
func (l *Log) Conclude(census unpack.Census) { l.census = census }
