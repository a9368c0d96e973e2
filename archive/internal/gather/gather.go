// Package gather reads many files of an archive in an order that the caller chooses, and still decodes each frame about once.
//
// It works in rounds. A round takes the next files, scans their frames in the order of the archive, and keeps in a store
// each file that arrives before its turn or has a second turn. An archive that is in the right order needs no store.
package gather

import (
	"context"
	"errors"
	"iter"

	"github.com/harc-format/harc/archive/internal/buffer"
	"github.com/harc-format/harc/archive/internal/frame"
	"github.com/harc-format/harc/archive/internal/index"
	"github.com/harc-format/harc/archive/internal/memory"
	"github.com/harc-format/harc/archive/internal/unpack"
	"github.com/harc-format/harc/format"
)

const (
	defaultMemory = 256 << 20
	// spoolSize bounds the temporary file.
	spoolSize = 2 << 30
	// A file above maxFileSize is left to the caller. It shares only its first and last frame with other files.
	maxFileSize = 32 << 20
)

// Options configure [Files].
type Options struct {
	Jobs int
	// Memory is how many bytes of content may wait in memory, or 0 for a default that fits the machine.
	Memory int64
}

// File is one of the files that were asked for.
type File struct {
	Path  string
	Entry *format.Item // for a hard link, that of its target
	// Data is the checked content, with holes as zero bytes. It lasts until the next file is yielded.
	Data []byte
	// HasData is false if the caller must read the file itself.
	HasData bool
}

// Files yields the entries with these paths, in that order. It takes paths well ahead of their turn. An error comes last,
// in place of the file that it concerns.
func Files(x *index.Index, paths iter.Seq[string], options Options) iter.Seq2[File, error] {
	return func(yield func(File, error) bool) {
		g := gatherer{index: x, options: options, spoolSize: spoolSize, yield: yield}
		defer g.store.close()
		for files, err := range lookUp(x, paths) {
			for len(files) > 0 {
				rest, more := g.round(files)
				if !more {
					return
				}
				files = rest
			}
			if err != nil {
				yield(File{}, err)
				return
			}
		}
	}
}

type gatherer struct {
	index     *index.Index
	options   Options
	yield     func(File, error) bool
	spoolSize int64 // 0 once the spool has failed
	store     store
	current   []byte // the content of the file whose turn it is, unless that is used where it lies

	// These belong to one round.
	wanted  map[string]*wanted
	scanner *unpack.Scanner
	pieces  []unpack.Piece // what is left of the scanner's batch
	damaged bool           // the scan has ended at damage
}

// wanted is a file that the round's scan is to deliver.
type wanted struct {
	entry  *format.Item
	turns  int   // how many more times it is to be yielded
	place  int64 // in the store
	stored bool
}

// round yields the first of files, as many as the store could hold. It returns the others, and whether to go on.
func (g *gatherer) round(files []File) (rest []File, more bool) {
	turns := g.plan(files)
	count := len(turns)
	if g.scanner != nil {
		defer g.scanner.Close()
	}
	for i, f := range files[:count] {
		var err error
		if w := turns[i]; w != nil && (w.stored || !g.damaged) {
			f.Data, err = g.take(w)
			f.HasData = err == nil
		}
		switch {
		case errors.Is(err, errSpool):
			g.spoolSize = 0 // rounds that fit in memory take longer, and give the same result
			return files[i:], true
		case errors.Is(err, format.ErrDamaged):
			// The damage may be in a file whose turn is yet to come. The caller reads what is missing, and meets it there.
			g.damaged = true
		case err != nil:
			g.yield(File{}, err)
			return nil, false
		}
		if !g.yield(f, nil) {
			return nil, false
		}
	}
	return files[count:], true
}

// plan chooses the first of files that the next round takes, and starts their scan. It returns an element for each, which is
// nil if the caller must read the file.
func (g *gatherer) plan(files []File) (turns []*wanted) {
	g.wanted, g.scanner, g.pieces, g.damaged = nil, nil, nil, false
	if len(files) == 1 {
		return []*wanted{nil}
	}
	inMemory := g.options.Memory
	if inMemory <= 0 {
		inMemory = min(defaultMemory, memory.Available()/4)
	}
	selection, size := unpack.NewSelection(g.index), int64(0)
	g.wanted = make(map[string]*wanted, len(files))
	for _, f := range files {
		it := f.Entry
		if it.Type != format.TypeFile || it.Size > min(maxFileSize, inMemory) {
			turns = append(turns, nil)
			continue
		}
		w := g.wanted[it.Path]
		if w == nil {
			if size+it.Size-inMemory > g.spoolSize {
				break
			}
			size += it.Size
			w = &wanted{entry: it}
			g.wanted[it.Path] = w
			selection.Add(it)
		}
		w.turns++
		turns = append(turns, w)
	}
	g.store.reset(int(min(size, inMemory)))
	// The source has its own context.
	g.scanner = unpack.NewScanner(context.Background(), g.index.File.Source, unpack.Options{
		Jobs: g.options.Jobs, Selection: selection, KeepData: true,
	})
	return turns
}

// take returns the content of the file whose turn it is. It scans as far as that file, and stores those on the way.
func (g *gatherer) take(w *wanted) ([]byte, error) {
	w.turns--
	if w.stored {
		return g.store.get(w.place, int(w.entry.Size), &g.current)
	}
	for {
		arrived, data, err := g.nextFile()
		if err == nil && arrived.turns > 0 {
			arrived.place, err = g.store.put(data)
			arrived.stored = true
		}
		if err != nil {
			return nil, err
		}
		if arrived == w {
			return data, nil
		}
	}
}

// nextFile returns the next file of the scan, and its content.
func (g *gatherer) nextFile() (*wanted, []byte, error) {
	for {
		p, err := g.nextPiece()
		if err != nil {
			return nil, nil, err
		}
		w := g.wanted[p.Path]
		switch {
		case w == nil || p.Position+p.Span() > w.entry.Size:
			return nil, nil, format.Errorf("I2", p.Frame, "%s: it is not as the index describes it", p.Path)
		case int64(len(p.Data)) == w.entry.Size && !p.Continued && !p.Unfinished:
			return w, p.Data, nil
		case !p.Continued:
			g.current = buffer.Sized(g.current, int(w.entry.Size))
		}
		frame.NewView(p.Data, p.Holes).Copy(g.current[p.Position:], 0)
		if !p.Unfinished {
			return w, g.current, nil
		}
	}
}

func (g *gatherer) nextPiece() (*unpack.Piece, error) {
	for {
		for len(g.pieces) > 0 {
			p := &g.pieces[0]
			g.pieces = g.pieces[1:]
			if !p.Skip {
				return p, p.Err
			}
		}
		batch, err := g.scanner.Next()
		if err != nil {
			return nil, err
		}
		g.pieces = batch.Pieces
	}
}
