package history

import (
	"cmp"
	"errors"
	"io"
	"maps"
	"slices"

	"github.com/harc-format/harc/archive/internal/frames"
	"github.com/harc-format/harc/archive/internal/pipeline"
	"github.com/harc-format/harc/archive/internal/records"
	"github.com/harc-format/harc/archive/internal/salvage"
	"github.com/harc-format/harc/archive/internal/unpack"
	"github.com/harc-format/harc/archive/internal/write"
	"github.com/harc-format/harc/archive/stack"
	"github.com/harc-format/harc/format"

	layout "github.com/harc-format/harc/archive/internal/frame"
)

// A rebuilder makes the state of a night by reading it. It cuts the files as [Backup] did, and notes where each chunk lies.
// It leaves out what is damaged, so that the next night stores that again.
type rebuilder struct {
	night   string
	w       *stateWriter
	cutter  *cutter
	frames  []frame
	numbers map[format.Source]int   // in frames
	own     map[int64]format.Source // the frames of the night itself, by offset

	first   int64    // the index of the current file's first chunk
	extents []extent // where the data lies that the cutter holds
}

// An extent is a range of a frame's window.
type extent struct{ frame, start, length int }

// rebuild writes the state of a night to a directory, and enters it in the night's record.
func (h *history) rebuild(n *night, dir string, jobs int) error {
	a, err := stack.Open(h.ctx, h.dir.Name(n.Name), h.openOptions())
	if err != nil {
		return err
	}
	defer a.Close() //nolint:errcheck // it is only read
	r := &rebuilder{night: n.Name, w: newStateWriter(dir, n.Name), frames: make([]frame, 1)}
	r.numbers, r.own = map[format.Source]int{}, map[int64]format.Source{}
	defer r.w.close()
	r.cutter = newCutter(r, pipeline.Workers(jobs))
	r.cutter.start()

	scanner := unpack.NewScanner(h.ctx, a.Source(), unpack.Options{
		Jobs: jobs, KeepData: true, Recovery: salvage.New(a.Source(), salvage.Options{}), Source: r.noteFrame,
	})
	defer scanner.Close()
	for {
		batch, err := scanner.Next()
		if errors.Is(err, io.EOF) {
			break
		}
		if err != nil {
			return err
		}
		for f, pieces := range batch.Frames() {
			r.takeFrame(f, pieces)
		}
	}
	n.record.State, err = r.w.finish(r.frames, h.identities(r.bases()))
	return err
}

// bases returns the other nights in which chunks lie.
func (r *rebuilder) bases() []string {
	files := map[string]bool{}
	for source := range r.numbers {
		files[source.Base] = true
	}
	delete(files, r.night)
	return slices.Sorted(maps.Keys(files))
}

// identities returns those of the files as they are now. That of a file which is no night of the folder matches nothing.
func (h *history) identities(files []string) (ids []identity) {
	for _, file := range files {
		id := identity{File: file}
		if n := h.find(file); n != nil {
			h.learn(n)
			id = cmp.Or(n.record, &record{identity: id}).identity
		}
		ids = append(ids, id)
	}
	return ids
}

// noteFrame takes a frame of the night itself. One that damage has moved is not where a later night would look for it.
func (r *rebuilder) noteFrame(record *records.Record, own format.Source) {
	if record.Position == record.Offset {
		r.own[own.Frame] = own
	}
}

func (r *rebuilder) takeFrame(f *frames.Frame, pieces []unpack.Piece) {
	own := r.own[f.Record.Offset]
	start := 0
	for i := range pieces {
		p := &pieces[i]
		isSound := !p.Skip && p.Err == nil && p.Doubt == nil && f.Body.Fault == nil
		if !p.Continued || !isSound {
			r.cutter.start()
			r.extents = r.extents[:0]
		}
		if !p.Continued {
			r.first = r.w.chunkCount
		}
		if isSound && p.Type == format.TypeFile {
			r.takePiece(f, p, own, start)
		}
		start += int(p.Size)
	}
}

// takePiece takes a piece whose bytes in its frame's window begin at start.
func (r *rebuilder) takePiece(f *frames.Frame, p *unpack.Piece, own format.Source, start int) {
	end := start + int(p.Size)
	for _, c := range p.Copies {
		r.addExtent(own, start, c.Own)
		from := f.Head.Sources[c.Source]
		if from.Base == "" {
			from = r.own[from.Frame]
		}
		r.addExtent(from, c.Start, c.Length)
		start += c.Own
	}
	r.addExtent(own, start, end-start)
	_, _ = layout.NewView(p.Data, p.Holes).Send(r.cutter, 0) // a rebuilder takes all that it is given
	if p.Unfinished {
		return
	}
	_ = r.cutter.finish() // the same
	if format.ComparePaths(r.w.path, p.Path) < 0 {
		r.w.addFile(fileRecord{p.Path, fileFields{First: r.first, Count: r.w.chunkCount - r.first}})
	}
}

func (r *rebuilder) addExtent(in format.Source, start, length int) {
	if length == 0 {
		return
	}
	in.Base = cmp.Or(in.Base, r.night)
	number, known := r.numbers[in]
	if !known {
		number, r.numbers[in] = len(r.frames), len(r.frames)
		r.frames = append(r.frames, frame{Origin: &write.Origin{Source: in}})
	}
	if last := len(r.extents) - 1; last >= 0 && r.extents[last].frame == number && r.extents[last].start+r.extents[last].length == start {
		r.extents[last].length += length
		return
	}
	r.extents = append(r.extents, extent{number, start, length})
}

// takeChunk enters a chunk if it lies in one place, as all do that [Backup] has written.
func (r *rebuilder) takeChunk(data []byte, hash *chunkHash) error {
	if e := r.extents[0]; e.length >= len(data) && e.frame < maxFrames && r.frames[e.frame].WindowSize > 0 {
		r.w.addChunk(new(newChunk(hash, e.frame, e.start, len(data))))
		r.frames[e.frame].used += int64(len(data))
	}
	for left := len(data); left > 0; {
		e := &r.extents[0]
		n := min(left, e.length)
		e.start, e.length, left = e.start+n, e.length-n, left-n
		if e.length == 0 {
			r.extents = r.extents[1:]
		}
	}
	return nil
}

// takeHole enters nothing: a rebuilt file has no stamp, so it is never stored from its chunks alone.
func (*rebuilder) takeHole(int64) error { return nil }
