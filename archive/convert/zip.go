package convert

import (
	"archive/zip"
	"bytes"
	"compress/bzip2"
	"errors"
	"fmt"
	"io"

	"github.com/harc-format/harc/archive"
	"github.com/harc-format/harc/archive/convert/internal/tar"
	"github.com/harc-format/harc/archive/internal/spool"
	"github.com/harc-format/harc/format"
)

const (
	zipEndMagic = "PK\x05\x06"
	// maxZipEnd is the size of the record that ends a zip archive, with the longest comment.
	maxZipEnd = 22 + 1<<16

	methodBzip2   = 12
	flagEncrypted = 1 << 0
)

// endsLikeZip finds a zip archive behind something else, such as a program that extracts it.
func endsLikeZip(in *input) bool {
	if in.file == nil {
		return false
	}
	end := make([]byte, min(in.file.Size(), maxZipEnd))
	n, _ := in.file.ReadAt(end, in.file.Size()-int64(len(end))) // what cannot be read has no magic
	return bytes.Contains(end[:n], []byte(zipEndMagic))
}

func (c *converter) fromZip(in *input) (err error) {
	if in.file == nil {
		// Modes and link types are only in the directory at the end.
		var whole spool.Spool
		defer func() { err = errors.Join(err, whole.Close()) }()
		if _, err := io.Copy(&whole, in.open()); err != nil {
			return err
		}
		in = &input{ctx: in.ctx, file: io.NewSectionReader(&whole, 0, whole.Size())}
	}
	in.quiet = true
	files, err := readZipDirectory(in)
	if err != nil {
		return err
	}
	return c.readTwice(in, func() (members, error) { return &zipMembers{rest: files}, nil }, newTree(false))
}

func readZipDirectory(in *input) ([]*zip.File, error) {
	r, err := zip.NewReader(in, in.file.Size())
	if err != nil && !errors.Is(err, zip.ErrInsecurePath) {
		return nil, blameZip("the zip archive's directory", err)
	}
	r.RegisterDecompressor(methodBzip2, func(r io.Reader) io.ReadCloser { return io.NopCloser(bzip2.NewReader(r)) })
	// Members that share their data can make a small archive expand without bound.
	room := uint64(in.file.Size())
	for _, f := range r.File {
		if f.CompressedSize64 > room {
			return nil, fmt.Errorf("%w: %s: the zip archive's members overlap, or run past its end", archive.ErrDamaged, f.Name)
		}
		room -= f.CompressedSize64
	}
	return r.File, nil
}

// blameZip is blameSource for a place where the source must not end.
func blameZip(what string, err error) error {
	if err == io.EOF { //nolint:errorlint // io.Reader's contract
		err = io.ErrUnexpectedEOF
	}
	return blameSource(what, err)
}

type zipMembers struct {
	current *zip.File
	rest    []*zip.File
}

func (z *zipMembers) Next() (*tar.Member, error) {
	if len(z.rest) == 0 {
		return nil, io.EOF
	}
	f := z.rest[0]
	z.current, z.rest = f, z.rest[1:]
	m := &tar.Member{Header: zipHeader(&f.FileHeader)}
	switch {
	case m.Type == archive.TypeDir:
	case f.Flags&flagEncrypted != 0:
		m.Unusable = errors.New("it is encrypted")
	case f.Method != zip.Store && f.Method != zip.Deflate && f.Method != methodBzip2:
		m.Unusable = fmt.Errorf("its compression method %d is not supported", f.Method)
	case m.Type == archive.TypeSymlink:
		return m, z.read(func(content io.Reader) error {
			target, err := io.ReadAll(io.LimitReader(content, format.MaxPathSize+1))
			m.Target = string(target)
			return err
		})
	}
	return m, nil
}

func (z *zipMembers) CopyTo(dst tar.Destination) error {
	return z.read(func(content io.Reader) error {
		_, err := dst.ReadFrom(content)
		return err
	})
}

func (z *zipMembers) read(use func(content io.Reader) error) error {
	content, err := z.current.Open()
	if err != nil {
		return blameZip(z.current.Name, err)
	}
	if err := use(decompressor{content, z.current.Name}); err != nil {
		return err
	}
	return blameZip(z.current.Name, content.Close())
}
