package unpack

import (
	"cmp"
	"fmt"
	"io"
	"slices"

	"github.com/harc-format/harc/archive/internal/frame"
	"github.com/harc-format/harc/archive/internal/frames"
	"github.com/harc-format/harc/archive/internal/records"
	"github.com/harc-format/harc/archive/internal/spool"
	"github.com/harc-format/harc/archive/source"
	"github.com/harc-format/harc/format"
)

// A frameLog remembers the frames that a scan has passed, so that later ones can copy from them. Those of a stream
// wait in a spool, still compressed.
type frameLog struct {
	src    *source.Source
	frames []passedFrame // by offset; only those with a window
	spool  spool.Spool
	// spoolErr says why the spool is incomplete. That matters only once a frame needs a source.
	spoolErr error
	excess   int64 // how much of [format.WeightAllowance] all frames have taken
}

type passedFrame struct {
	offset, position int64
	window, weight   int32
}

func (l *frameLog) add(r *records.Record, window, columns int) {
	if window == 0 {
		return
	}
	f := passedFrame{r.Offset, r.Position, int32(window), int32(frame.Weight(r.Record, columns, window))}
	if !l.src.Seekable() {
		f.position = l.spool.Size()
		for _, part := range [][]byte{r.Append(nil), r.Head, r.Body} {
			if l.spoolErr == nil {
				_, l.spoolErr = l.spool.Write(part)
			}
		}
	}
	l.frames = append(l.frames, f)
}

// locate returns the places of a frame's sources, and checks them. After a loss of records, a source may be missing.
// If there is an error, all sources count as lost.
func (l *frameLog) locate(r *records.Record, head *frame.Head, afterLoss bool) ([]frames.Place, error) {
	places := frames.PlacesIn(l.src, head.Sources)
	lose := func(err error) ([]frames.Place, error) {
		for i := range places {
			places[i] = frames.Place{}
		}
		return places, err
	}
	if l.spoolErr != nil {
		return lose(fmt.Errorf("an archive with copies is read from a pipe: %w", l.spoolErr))
	}
	var from io.ReaderAt = l.src
	if !l.src.Seekable() {
		from = &l.spool
	}
	var weight int64
	for i, s := range head.Sources {
		at, found := slices.BinarySearchFunc(l.frames, s.Frame, func(f passedFrame, offset int64) int { return cmp.Compare(f.offset, offset) })
		switch {
		case s.Base != "":
			weight += int64(s.Weight)
		case !found && afterLoss:
			places[i].From = nil
		case !found || int(l.frames[at].window) != s.WindowSize:
			return lose(frames.WrongSourceError(s))
		default:
			places[i] = frames.Place{Source: s, From: from, Position: l.frames[at].position}
			weight += int64(l.frames[at].weight)
		}
	}
	if err := head.CheckWeight(r.Offset, weight); err != nil {
		return lose(err)
	}
	l.excess += max(0, weight-frame.MaxWeight(head.Copied, format.FeatureCopies))
	return places, nil
}

func (l *frameLog) close() {
	_ = l.spool.Close() // its content is no longer needed
	l.spool = spool.Spool{}
}
