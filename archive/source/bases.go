package source

import (
	"errors"

	"github.com/harc-format/harc/format"
)

// ErrVerified is an answer of [Bases.Open]: the frame is known to be there and intact. archive.Verify then does not read it,
// nor check the checksums of the files that copy from it. Any other reader fails.
var ErrVerified = errors.New("the frame has been verified, and is not read again")

// Bases finds the archives from which a night of a history copies. Package stack gives one to all that it opens.
// It must be safe for concurrent use.
type Bases interface {
	// Open returns the archive that holds a frame, which must be able to seek. It is read until release is called.
	// If there is no such archive, the error matches [io/fs.ErrNotExist].
	Open(frame format.Source) (base *Source, release func(), err error)
}

// Unread answers [ErrVerified] for every frame, so that a night is verified alone.
var Unread Bases = unread{}

type unread struct{}

func (unread) Open(format.Source) (*Source, func(), error) { return nil, nil, ErrVerified }

// WithBases returns a source of the same input whose readers find their bases there.
func (s *Source) WithBases(bases Bases) *Source {
	with := *s
	with.bases = bases
	return &with
}

// Bases returns what [Source.WithBases] was given, or nil.
func (s *Source) Bases() Bases { return s.bases }
