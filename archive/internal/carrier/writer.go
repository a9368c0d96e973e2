package carrier

import (
	"io"

	"github.com/cespare/xxhash/v2"

	"github.com/harc-format/harc/archive/internal/pipeline"
	"github.com/harc-format/harc/archive/internal/records"
	"github.com/harc-format/harc/archive/internal/stripe"
	"github.com/harc-format/harc/format"
)

// Writer writes a carrier of the bytes that it is given. It must not be used after an error.
type Writer struct {
	sink    *records.Writer
	percent int
	body    []byte // of the next frame
	digest  xxhash.Digest

	entry     format.Item      // the index's item for the frames so far
	previous  format.SeekPoint // the latest frame
	end       int64            // its end
	maxPoints int
}

// NewWriter returns a writer with 1 to 100 percent of parity.
func NewWriter(dst io.Writer, percent, jobs int) *Writer {
	w := &Writer{
		sink:    records.NewWriter(dst, stripe.NewEncoder(percent, pipeline.Workers(jobs))),
		percent: percent, maxPoints: format.MaxSeekPoints,
		body:  append(make([]byte, 0, len(blockStart)+pieceSize), blockStart...),
		entry: pieceAt(0, 0, true), end: format.HeaderSize,
	}
	w.entry.Frame, w.entry.Stored = format.HeaderSize, 0
	w.digest.Reset()
	return w
}

func (w *Writer) Write(p []byte) (n int, err error) {
	for n < len(p) {
		if len(w.body) == cap(w.body) {
			if err := w.writeFrame(false); err != nil {
				return n, err
			}
		}
		part := p[n:][:min(len(p)-n, cap(w.body)-len(w.body))]
		w.body, n = append(w.body, part...), n+len(part)
	}
	return n, nil
}

func (w *Writer) writeFrame(last bool) error {
	cargo := w.body[len(blockStart):]
	it := pieceAt(w.entry.Size, int64(len(cargo)), last)
	_, _ = w.digest.Write(cargo) // It never fails.
	if last {
		it.Checksum = w.digest.Sum64()
	}
	head := encodeHead(format.KindFrame, it, w.percent)
	record := format.NewRecord(format.KindFrame, head, w.body)
	offset, err := w.sink.WriteRecord(record, head, w.body)
	if err != nil {
		return err
	}
	// With a seek point on either side of each run of parity, a reader can compute the offsets of all other frames.
	here := format.SeekPoint{Frame: offset, Position: it.Position}
	if offset != w.end {
		w.addPoint(w.previous)
	}
	if offset != w.end || last {
		w.addPoint(here)
	}
	w.previous, w.end, w.body = here, offset+int64(record.Size()), w.body[:len(blockStart)]
	w.entry.Size, w.entry.Stored, w.entry.Checksum = w.entry.Size+it.Size, w.entry.Stored+it.Stored, it.Checksum
	return nil
}

// addPoint notes a continued frame, unless that has been done. If the list is full, every second point is dropped.
func (w *Writer) addPoint(point format.SeekPoint) {
	points := w.entry.SeekPoints
	if point.Position == 0 || len(points) > 0 && points[len(points)-1] == point {
		return
	}
	if len(points) == w.maxPoints {
		for i := range len(points) / 2 {
			points[i] = points[2*i+1]
		}
		points = points[:len(points)/2]
	}
	points = append(points, point)
	w.entry.SeekPoints = points
}

// Close writes the last frame, the index and the last parity. Some cargo must have been written.
func (w *Writer) Close() error {
	if err := w.writeFrame(true); err != nil {
		return err
	}
	page, err := w.writeHead(format.KindPage, encodeHead(format.KindPage, w.entry, w.percent))
	if err != nil {
		return err
	}
	list, err := w.writeHead(format.KindPageList, format.AppendPageList(nil, []format.PageRef{{Offset: page, Items: 1, First: cargoPath}}))
	if err != nil {
		return err
	}
	return w.sink.Close(format.Trailer{PageList: list, Entries: 1, Size: w.entry.Size})
}

func (w *Writer) writeHead(kind format.Kind, head []byte) (offset int64, err error) {
	return w.sink.WriteRecord(format.NewRecord(kind, head, nil), head, nil)
}
