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
)

// A frameLog remembers the frames that a scan has passed, so that later ones can copy from them. Those of a stream
// wait in a spool, still compressed.
type frameLog struct {
	src    *source.Source
	frames []passedFrame // by offset; only those with a window
	spool  spool.Spool
	// spoolErr says why the spool is incomplete. That matters only once a frame needs a source.
	spoolErr error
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
	places, lost := make([]frames.Place, len(head.Sources)), frames.PlacesIn(nil, head.Sources)
	if l.spoolErr != nil {
		return lost, fmt.Errorf("an archive with copies is read from a pipe: %w", l.spoolErr)
	}
	var from io.ReaderAt = l.src
	if !l.src.Seekable() {
		from = &l.spool
	}
	var weight int64
	for i, s := range head.Sources {
		at, found := slices.BinarySearchFunc(l.frames, s.Frame, func(f passedFrame, offset int64) int { return cmp.Compare(f.offset, offset) })
		switch {
		case !found && afterLoss:
			places[i] = lost[i]
		case !found || int(l.frames[at].window) != s.WindowSize:
			return lost, frames.WrongSourceError(s)
		default:
			places[i] = frames.Place{Source: s, From: from, Position: l.frames[at].position}
			weight += int64(l.frames[at].weight)
		}
	}
	if err := frame.CheckWeight(r.Offset, weight, head.Copied); err != nil {
		return lost, err
	}
	return places, nil
}

func (l *frameLog) close() {
	_ = l.spool.Close() // its content is no longer needed
	l.spool = spool.Spool{}
}
