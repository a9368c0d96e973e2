package convert

import (
	"fmt"
	"io"

	"github.com/harc-format/harc/archive"
	"github.com/harc-format/harc/archive/convert/internal/decompress"
	"github.com/harc-format/harc/format"
)

// openForeign opens a source of the kind that sniff has named, and sets the format in the result.
func (c *converter) openForeign(in *input, kind string) (*foreign, error) {
	switch kind {
	case "":
		return c.openPrefixedZip(in)
	case string(Zip):
		c.result.From = Zip
		return c.openZip(in)
	case "7z", "rar":
		return nil, unreadable{kind, "it is a " + kind + " archive, which harc does not read"}
	}
	c.result.From = Tar
	switch compression := decompress.Method(kind); compression {
	case decompress.Method(Tar):
		return openTar(in, ""), nil
	case decompress.Gzip, decompress.Bzip2, decompress.XZ, decompress.Zstd:
		return openTar(in, compression), nil
	}
	return nil, unreadable{kind, fmt.Sprintf("it is compressed with %s, and cannot be read directly", kind)}
}

// unreadable is the error for a format that is only recognised.
type unreadable struct{ format, text string }

func (u unreadable) Error() string { return u.text }
func (u unreadable) Unwrap() []error {
	return []error{archive.ErrUnsupported, &format.ForeignError{Format: u.format}}
}

// importAs writes a harc archive of a source of the kind that sniff has named.
//
// Where a first pass over the headers alone would be costly or impossible, that pass writes a draft, which is the result
// unless a member replaces another.
func (c *converter) importAs(in *input, kind string) error {
	f, err := c.openForeign(in, kind)
	if err != nil {
		return err
	}
	file := asEmptyFile(c.dst)
	if in.file == nil || !f.cheapHeaders && file != nil {
		return c.importThroughDraft(f, file)
	}
	if err := c.readHeaders(f, func(*archive.Header) {}); err != nil {
		return err
	}
	src, err := f.start()
	if err != nil {
		return err
	}
	return c.writeEntries(&secondPass{members: src, remaining: f.simulation.finish(nil)}, c.announce)
}

// writeEntries writes a harc archive of a pass to the destination.
func (c *converter) writeEntries(src pass, announce func(*archive.Header)) error {
	return c.writeArchive(c.dst, func(w *archive.Writer) error {
		return each(src, func(h *archive.Header) error {
			announce(h)
			return c.writeEntry(w, h, src)
		})
	})
}

// writeArchive completes the archive that fill writes, unless that fails.
func (c *converter) writeArchive(dst io.Writer, fill func(*archive.Writer) error) error {
	w, err := archive.NewWriter(c.ctx, dst, c.opts.Writer)
	if err != nil {
		return err
	}
	c.result = Result{From: c.result.From}
	defer c.meter.follow(w)()
	if err := fill(w); err != nil {
		w.Abort()
		return err
	}
	return w.Close()
}

func (c *converter) writeEntry(w *archive.Writer, h *archive.Header, src pass) error {
	if err := w.WriteHeader(h); err != nil {
		return err
	}
	content := c.destination(w)
	if h.Type == archive.TypeFile {
		if err := src.CopyTo(content); err != nil {
			return err
		}
	}
	c.count(content.length)
	return nil
}
