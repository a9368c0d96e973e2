package archive

import (
	"io/fs"

	"github.com/harc-format/harc/archive/internal/frame"
	"github.com/harc-format/harc/archive/internal/write"
	"github.com/harc-format/harc/format"
)

// splicer implements [write.Splicer].
type splicer struct{ *Writer }

func (s splicer) Has(path string) bool { return s.names.Has(path) }
func (s splicer) FrameSize() int       { return s.packer.WindowSize() }

func (s splicer) CopyFrame(f *write.Stored) error {
	if err := s.Err(); err != nil {
		return err
	}
	if s.file != nil && f.Items[0].Continued {
		s.file.Unfinished, s.file = true, nil
	}
	if s.endFile(); len(s.batch.Items) > 0 {
		if err := s.submit(); err != nil {
			return err
		}
	}
	for i := range f.Items {
		if it := &f.Items[i]; !it.Continued {
			if err := s.admit(it); err != nil {
				return &fs.PathError{Op: "add", Path: it.Path, Err: err}
			}
		}
	}
	return s.fail(s.packer.Copy(f))
}

func (s splicer) WritePiece(it *format.Item, data []byte) error {
	switch {
	case !it.Continued:
		if err := s.WriteHeader(new(HeaderOf(it))); err != nil || it.Type != TypeFile {
			return err
		}
	case s.file == nil: // the piece before it is in a frame that was copied
		s.length = it.Position
		s.startItem(&format.Item{Path: it.Path, Continued: true, Position: it.Position})
	}
	s.hashed, s.checksum = true, it.Checksum
	if _, err := frame.NewView(data, it.Holes).Send(s.Writer, 0); err != nil {
		return err
	}
	if !it.Unfinished {
		s.endFile()
	}
	return nil
}
