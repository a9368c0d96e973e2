package unpack

import (
	"context"
	"io"

	"github.com/harc-format/harc/archive/internal/frame"
	"github.com/harc-format/harc/archive/internal/frames"
	"github.com/harc-format/harc/archive/internal/ledger"
	"github.com/harc-format/harc/archive/internal/records"
	"github.com/harc-format/harc/archive/source"
)

// A Surveyor follows a [Survey].
type Surveyor interface {
	// Names is called first, with the ledger that the survey fills. It numbers the entries in the order of the frames.
	Names(*ledger.Ledger)
	// Record gets each record before it is checked.
	Record(*records.Record)
	// Frame gets each frame once it has been checked. The frame lasts only for the call.
	Frame(*frames.Frame)
}

// Survey reads the archive src apart from the bodies of its frames, and checks every rule that does not need those.
func Survey(ctx context.Context, src *source.Source, surveyor Surveyor) error {
	s := NewScanner(ctx, src, Options{Observe: surveyor.Record})
	defer s.Close()
	s.reader.surveyor = surveyor
	surveyor.Names(s.reader.census.Names)
	if _, err := s.Next(); err != io.EOF { //nolint:errorlint // an error that wraps io.EOF is a failure
		return err
	}
	return nil
}

// passTable gives a survey the only frame of the batch, and empties that.
func (r *reader) passTable(record *records.Record, head frame.Head) {
	b, bodies := r.batch, r.batch.bodies[:0]
	r.surveyor.Frame(&frames.Frame{Record: record.Record, Head: head, Items: b.items})
	b.forget()
	b.bodies = bodies
}
