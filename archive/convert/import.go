package convert

import (
	"errors"
	"io"

	"github.com/harc-format/harc/archive"
	"github.com/harc-format/harc/archive/convert/internal/tar"
)

// A harc archive holds each path once, while any member of a tar or zip archive may be
// undone by a later one. So a first pass simulates the extraction in a tree, and a second
// writes those that are left. Where a first pass over the source alone would be costly
// or impossible, it also writes a draft, which usually turns out to be the result.

var errChanged = errors.New("the source changed while it was read")

// members is a source of entries.
type members interface {
	Next() (*tar.Member, error)
	// CopyTo copies the content of the current member, which is a file.
	CopyTo(tar.Destination) error
}

// readTwice makes both passes over a source that open can start again.
func (c *converter) readTwice(in *input, open func() (members, error), t *tree) error {
	in.quiet = true
	src, err := open()
	if err != nil {
		return err
	}
	if err := c.plan(src, t, func(*archive.Header) error { return nil }); err != nil {
		return err
	}
	in.quiet = false
	if src, err = open(); err != nil {
		return err
	}
	return c.writeSurvivors(src, t, c.announce)
}

// plan is the first pass. It calls admitted for each member that the tree takes.
func (c *converter) plan(src members, t *tree, admitted func(*archive.Header) error) error {
	for number := 0; ; number++ {
		m, err := src.Next()
		switch {
		case errors.Is(err, tar.ErrNoEndMarker) || errors.Is(err, tar.ErrMoreMembers):
			c.notice("", err, true)
			return nil
		case err == io.EOF: //nolint:errorlint // io.Reader's contract
			return nil
		case err == nil && c.admit(t, m, number):
			err = admitted(&m.Header)
		}
		if err != nil {
			return err
		}
	}
}

// writeSurvivors is the second pass. It writes the members that are left in the tree.
func (c *converter) writeSurvivors(src members, t *tree, announce func(*archive.Header)) error {
	end := t.finish()
	return c.writeArchive(c.dst, func(w *archive.Writer) error {
		number := 0
		for i, e := range end.entries {
			m, err := advance(src, e.member+1-number)
			if number = e.member + 1; err != nil {
				return err
			}
			if sanitize(m) != nil || m.Type != e.kind {
				return errChanged
			}
			if !end.place(i, &m.Header) {
				continue
			}
			announce(&m.Header)
			if err := c.writeEntry(w, &m.Header, src); err != nil {
				return err
			}
		}
		return nil
	})
}

// advance returns the nth next member, which the first pass has seen.
func advance(src members, n int) (m *tar.Member, err error) {
	for ; n > 0 && err == nil; n-- {
		m, err = src.Next()
	}
	if err == io.EOF { //nolint:errorlint // io.Reader's contract
		return nil, errChanged
	}
	return m, err
}

// writeArchive completes the archive that fill writes, unless that fails.
func (c *converter) writeArchive(dst io.Writer, fill func(*archive.Writer) error) error {
	w, err := archive.NewWriter(c.ctx, dst, c.opts.Writer)
	if err != nil {
		return err
	}
	c.writer, c.result = w, Result{From: c.result.From}
	if err := fill(w); err != nil {
		w.Abort()
		return err
	}
	return w.Close()
}

func (c *converter) writeEntry(w *archive.Writer, h *archive.Header, src members) error {
	if err := w.WriteHeader(h); err != nil {
		return err
	}
	content := measurer{Writer: w}
	if h.Type == archive.TypeFile {
		if err := src.CopyTo(&content); err != nil {
			return err
		}
	}
	c.count(content.length)
	return nil
}

// measurer learns the length of the file that is written.
type measurer struct {
	*archive.Writer
	length int64
}

func (m *measurer) Write(p []byte) (int, error) {
	n, err := m.Writer.Write(p)
	m.length += int64(n)
	return n, err
}

func (m *measurer) ReadFrom(r io.Reader) (int64, error) {
	n, err := m.Writer.ReadFrom(r)
	m.length += n
	return n, err
}

func (m *measurer) WriteHole(length int64) error {
	m.length += length
	return m.Writer.WriteHole(length)
}
