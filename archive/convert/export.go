package convert

import (
	"errors"
	"io"

	"github.com/harc-format/harc/archive"
	"github.com/harc-format/harc/archive/convert/internal/tar"
	"github.com/harc-format/harc/archive/internal/spool"
)

// export writes the entries of a harc archive, in their order, in the given format.
func (c *converter) export(in *input, to Format) (err error) {
	var whole spool.Spool
	defer func() { err = errors.Join(err, whole.Close()) }()
	if to == Zip {
		// A hard link becomes a copy, for which its target is read again.
		if err := in.makeSeekable(&whole); err != nil {
			return err
		}
	}
	var src harcMembers
	if in.file != nil {
		src = c.openHarc(in.file, in.progress)
	} else {
		src = c.openHarc(in.open(), nil) // the input counts the progress itself
	}
	defer src.Close() //nolint:errcheck // always nil
	switch to {
	case Harc:
		return c.writeArchive(c.dst, func(w *archive.Writer) error {
			return src.each(func(h *archive.Header) error {
				c.announce(h)
				return c.writeEntry(w, h, src)
			})
		})
	case Zip:
		return c.exportZip(src, in.file)
	}
	return c.exportTar(src, in.file, to)
}

// harcMembers reads a harc archive in the order in which it was written.
type harcMembers struct{ *archive.StreamReader }

func (c *converter) openHarc(src io.Reader, progress func(int64)) harcMembers {
	options := archive.ReaderOptions{Jobs: c.opts.Writer.Jobs, Progress: progress}
	return harcMembers{archive.NewStreamReader(c.ctx, src, options)}
}

func (m harcMembers) Next() (*tar.Member, error) {
	h, err := m.StreamReader.Next()
	if err != nil {
		return nil, err
	}
	return &tar.Member{Header: *h}, nil
}

func (m harcMembers) CopyTo(dst tar.Destination) error {
	_, err := m.WriteTo(dst)
	return err
}

// each calls use for every entry. The header's size is final once the content has been read.
func (m harcMembers) each(use func(*archive.Header) error) error {
	for {
		h, err := m.StreamReader.Next()
		if err == io.EOF { //nolint:errorlint // io.Reader's contract
			return nil
		}
		if err == nil {
			err = use(h)
		}
		if err != nil {
			return err
		}
	}
}
