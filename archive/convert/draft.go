package convert

import (
	"errors"
	"io"
	"math"
	"math/rand/v2"
	"strconv"

	"github.com/harc-format/harc/archive"
	"github.com/harc-format/harc/archive/convert/internal/tar"
	"github.com/harc-format/harc/archive/internal/spool"
)

// rewritable is a destination that can take back what was written to it.
type rewritable interface {
	io.Writer
	io.ReaderAt
	Truncate(size int64) error
}

// asEmptyFile returns dst if it is empty and really can be read and truncated.
func asEmptyFile(dst io.Writer) rewritable {
	file, ok := dst.(rewritable)
	if !ok {
		return nil
	}
	if n, err := file.ReadAt(make([]byte, 1), 0); n > 0 || !errors.Is(err, io.EOF) || file.Truncate(0) != nil {
		return nil
	}
	return file
}

// readOnce converts by way of a draft: in file if that is the destination, or else
// in a spool.
func (c *converter) readOnce(src members, t *tree, file rewritable) (err error) {
	var draft spool.Spool
	defer func() { err = errors.Join(err, draft.Close()) }()

	var first io.Writer = &draft
	if file != nil {
		first = file
	}
	switch err := c.writeDraft(first, src, t); {
	case err != nil || !t.replaced && file != nil:
		return err
	case !t.replaced:
		_, err = draft.WriteTo(c.dst)
		return err
	case file != nil:
		if err := takeBack(&draft, file); err != nil {
			return err
		}
	}
	return c.revise(&draft, t)
}

// writeDraft writes every member that the tree takes. From the first that replaces
// another, they get stand-in names, so that the draft remains a valid archive.
func (c *converter) writeDraft(dst io.Writer, src members, t *tree) error {
	// No source can foresee this name, and it never reaches the result.
	standInDir := strconv.FormatUint(rand.Uint64(), 36) + strconv.FormatUint(rand.Uint64(), 36) + "/"
	kept := 0 // the entries that have their real names
	name := func(i int) string {
		if i < kept {
			return t.entries[i].path
		}
		return standInDir + strconv.Itoa(i)
	}
	return c.writeArchive(dst, func(w *archive.Writer) error {
		return c.plan(src, t, func(h *archive.Header) error {
			c.announce(h)
			if !t.replaced {
				kept++
			}
			i, renamed := len(t.entries)-1, *h
			if renamed.Path = name(i); h.Type == archive.TypeHardLink {
				renamed.Target = name(t.entries[i].origin)
			}
			t.entries[i].member = i // the second pass reads the draft
			return c.writeEntry(w, &renamed, src)
		})
	})
}

// takeBack moves the content of file into draft.
func takeBack(draft *spool.Spool, file rewritable) error {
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

func (c *converter) revise(draft *spool.Spool, t *tree) error {
	r := archive.NewStreamReader(c.ctx, io.NewSectionReader(draft, 0, draft.Size()), archive.ReaderOptions{Jobs: c.opts.Writer.Jobs})
	defer r.Close() //nolint:errcheck // always nil
	return c.writeSurvivors(draftMembers{r}, t, func(*archive.Header) {})
}

type draftMembers struct{ r *archive.StreamReader }

func (d draftMembers) Next() (*tar.Member, error) {
	h, err := d.r.Next()
	if err != nil {
		return nil, err
	}
	return &tar.Member{Header: *h}, nil
}

func (d draftMembers) CopyTo(dst tar.Destination) error {
	_, err := d.r.WriteTo(dst)
	return err
}
