package convert

import (
	"errors"
	"io"
	"math"
	"math/rand/v2"
	"strconv"

	"github.com/harc-format/harc/archive"
	"github.com/harc-format/harc/archive/internal/spool"
)

// A draft is the harc archive that is written during the first pass. It holds the replaced members too, if there are any.

// rewritable is a destination that can be read back and emptied.
type rewritable interface {
	io.Writer
	io.ReaderAt
	Truncate(size int64) error
}

// scratch is a spool that serves as a rewritable destination.
type scratch struct{ spool.Spool }

// Truncate can only empty the spool.
func (s *scratch) Truncate(size int64) error {
	if size != 0 {
		return errors.ErrUnsupported
	}
	s.Reset()
	return nil
}

// asEmptyFile returns dst if it is empty and really can be read and truncated.
func asEmptyFile(dst io.Writer) rewritable {
	file, ok := dst.(rewritable)
	if !ok {
		return nil
	}
	if n, err := file.ReadAt(make([]byte, 1), 0); n > 0 || err != io.EOF || file.Truncate(0) != nil { //nolint:errorlint // io.ReaderAt's contract
		return nil
	}
	return file
}

// importThroughDraft reads a source once. The draft is written straight to the destination if that is given as file, and
// otherwise to a spool.
func (c *converter) importThroughDraft(f *foreign, file rewritable) (err error) {
	src, err := c.startFirstPass(f)
	if err != nil {
		return err
	}
	var draft spool.Spool
	defer func() { err = errors.Join(err, draft.Close()) }()

	var first io.Writer = &draft
	if file != nil {
		first = file
	}
	switch err := c.writeDraft(first, src); {
	case err != nil || !f.simulation.replaced && file != nil:
		return err
	case !f.simulation.replaced:
		_, err = draft.WriteTo(c.dst)
		return err
	case file != nil:
		if err := moveToSpool(&draft, file); err != nil {
			return err
		}
	}
	return c.revise(&draft, f.simulation)
}

// writeDraft writes every member that the simulation accepts. From the first that replaces
// another, they get temporary names, so that the draft remains a valid archive.
func (c *converter) writeDraft(dst io.Writer, src *firstPass) error {
	t := src.simulation
	// The name is random so that no member can have it. It never reaches the result.
	temporaryDir := strconv.FormatUint(rand.Uint64(), 36) + strconv.FormatUint(rand.Uint64(), 36) + "/"
	kept := 0 // the entries that have their real names
	name := func(i int) string {
		if i < kept {
			return t.entries[i].path
		}
		return temporaryDir + strconv.Itoa(i)
	}
	return c.writeArchive(dst, func(w *archive.Writer) error {
		return each(src, func(h *archive.Header) error {
			c.announce(h)
			if !t.replaced {
				kept++
			}
			i, renamed := len(t.entries)-1, *h
			renamed.Path = name(i)
			if h.Type == archive.TypeHardLink {
				renamed.Target = name(t.entries[i].origin)
			}
			t.entries[i].member = i // the second pass reads the draft
			return c.writeEntry(w, &renamed, src)
		})
	})
}

// moveToSpool moves the content of file into draft.
func moveToSpool(draft *spool.Spool, file rewritable) error {
	if _, err := io.Copy(draft, io.NewSectionReader(file, 0, math.MaxInt64)); err != nil {
		return err
	}
	if seeker, ok := file.(io.Seeker); ok {
		if _, err := seeker.Seek(0, io.SeekStart); err != nil {
			return err
		}
	}
	return file.Truncate(0)
}

// revise writes the result from the draft, without the members that were replaced.
func (c *converter) revise(draft *spool.Spool, t *simulation) error {
	src := c.openHarc(io.NewSectionReader(draft, 0, draft.Size()), nil)
	defer src.Close() //nolint:errcheck // always nil
	return c.writeEntries(&secondPass{members: src, remaining: t.finish(nil)}, func(*archive.Header) {})
}
