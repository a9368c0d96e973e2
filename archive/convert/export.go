package convert

import (
	"io"

	"github.com/harc-format/harc/archive"
	"github.com/harc-format/harc/archive/convert/internal/tar"
	"github.com/harc-format/harc/archive/source"
)

// export writes the entries of a harc archive, in their order, in the given format.
func (c *converter) export(in *input, to Format) error {
	if to == Zip {
		// Large files and the targets of hard links are read twice.
		if err := in.makeSeekable(); err != nil {
			return err
		}
	}
	var src harcMembers
	if in.file != nil {
		src = c.openHarc(in.file, in.progress)
	} else {
		src = c.openHarc(source.New(c.ctx, in.open()).WithBases(in.bases), nil) // the input counts the progress itself
	}
	defer src.Close() //nolint:errcheck // always nil
	switch to {
	case Harc:
		return c.writeEntries(src, c.announce)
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

// next returns a header whose size is final once the content has been read.
func (m harcMembers) next() (*archive.Header, error) { return m.StreamReader.Next() }

func (m harcMembers) Next() (*tar.Member, error) {
	h, err := m.next()
	if err != nil {
		return nil, err
	}
	return &tar.Member{Header: *h}, nil
}

func (m harcMembers) CopyTo(dst tar.Destination) error {
	_, err := m.WriteTo(dst)
	return err
}
