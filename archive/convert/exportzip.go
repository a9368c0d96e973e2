package convert

import (
	"context"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"io/fs"
	"math"
	"time"
	"unicode/utf8"

	"github.com/klauspost/compress/flate"
	"github.com/klauspost/compress/zip"

	"github.com/harc-format/harc/archive"
	"github.com/harc-format/harc/archive/source"
)

var (
	errZipXattrs  = errors.New("its extended attributes are left out: zip has no place for them")
	errZipSpecial = errors.New("zip has no place for a device or FIFO")
	errZipName    = errors.New("its name is too long for zip")
	errZipTime    = errors.New("its time is out of the range of zip")
	errZipCopies  = errors.New("zip has no hard links, so each became a copy")
)

// zipExporter writes the entries of a harc archive as zip members.
type zipExporter struct {
	*converter
	src    harcMembers
	index  *archive.Reader // for the targets of hard links
	w      *zip.Writer
	method uint16 // for files that are not empty
	copied bool   // a hard link has been reported
}

// exportZip writes a zip archive. The file is that of src.
func (c *converter) exportZip(src harcMembers, file *source.Source) error {
	level := deflateLevel(c.opts.Writer)
	deflater, err := flate.NewWriter(nil, level)
	if err != nil {
		return err
	}
	index, err := archive.NewReader(file, file.Size(), archive.ReaderOptions{Jobs: c.opts.Writer.Jobs})
	if err != nil {
		return err
	}
	x := zipExporter{converter: c, src: src, index: index, w: zip.NewWriter(c.dst), method: zip.Deflate}
	if level == flate.NoCompression {
		x.method = zip.Store
	}
	x.w.RegisterCompressor(zip.Deflate, func(dst io.Writer) (io.WriteCloser, error) {
		deflater.Reset(dst)
		return deflater, nil
	})
	if err := src.each(x.write); err != nil {
		return err
	}
	return x.w.Close()
}

func (x *zipExporter) write(h *archive.Header) error {
	if h.Type != archive.TypeHardLink {
		return x.writeMember(h, x.src)
	}
	target, err := x.index.Lookup(h.Target)
	if err != nil {
		return indexFault(h.Target, err)
	}
	content, err := x.index.OpenEntry(h.Target)
	if err != nil {
		return indexFault(h.Target, err)
	}
	if !x.copied {
		x.copied = true
		x.notice("", errZipCopies, false)
	}
	duplicate := *target
	duplicate.Path = h.Path
	return errors.Join(x.writeMember(&duplicate, content), content.Close())
}

// indexFault is for an error in looking up an entry that the stream has already delivered.
func indexFault(path string, err error) error {
	if errors.Is(err, fs.ErrNotExist) {
		return fmt.Errorf("%w: the index lacks %s", archive.ErrDamaged, path)
	}
	return err
}

func (x *zipExporter) writeMember(h *archive.Header, content io.WriterTo) error {
	header, err := newZipHeader(h)
	if err != nil {
		x.leaveOut(h.Path, err)
		return nil
	}
	x.announce(h)
	if !setZipTime(header, h.ModTime) {
		x.notice(h.Path, errZipTime, true)
	}
	if len(h.Xattrs) > 0 {
		x.notice(h.Path, errZipXattrs, true)
	}
	if h.Type != archive.TypeFile || h.Size == 0 {
		x.count(0)
		return x.writeKnown(header, h.Target)
	}
	header.Method = x.method
	w, err := x.w.CreateHeader(header)
	if err != nil {
		return err
	}
	size, err := content.WriteTo(cancellableWriter{x.ctx, w})
	x.count(size)
	return err
}

// writeKnown stores a member with its size and checksum before the content. Readers that
// take a zip archive from a pipe cannot find the end of a stored member otherwise.
func (x *zipExporter) writeKnown(header *zip.FileHeader, content string) error {
	header.CRC32 = crc32.ChecksumIEEE([]byte(content))
	header.CompressedSize64, header.UncompressedSize64 = uint64(len(content)), uint64(len(content))
	w, err := x.w.CreateRaw(header)
	if err == nil {
		_, err = io.WriteString(w, content)
	}
	return err
}

// newZipHeader describes an entry as Info-ZIP on Unix does, except for the time.
func newZipHeader(h *archive.Header) (*zip.FileHeader, error) {
	const version, flagUTF8 = 20, 1 << 11
	header := &zip.FileHeader{Name: h.Path, CreatorVersion: hostUnix<<8 | version, ReaderVersion: version}
	switch h.Type {
	case archive.TypeFile:
		header.ExternalAttrs = (unixFile | h.Mode) << 16
	case archive.TypeSymlink:
		header.ExternalAttrs = (unixSymlink | h.Mode) << 16
	case archive.TypeDir:
		header.Name, header.ExternalAttrs = h.Path+"/", (unixDirectory|h.Mode)<<16|dosDirectory
	default:
		return nil, errZipSpecial
	}
	if len(header.Name) > math.MaxUint16 {
		return nil, errZipName
	}
	if h.Mode&0o200 == 0 {
		header.ExternalAttrs |= dosReadOnly
	}
	if utf8.ValidString(h.Path) && !isASCII(h.Path) {
		header.Flags |= flagUTF8
	}
	owner := le.AppendUint32([]byte{1, 4}, h.UID) // a version, then each id after its size
	header.Extra = appendExtra(nil, extraOwner, le.AppendUint32(append(owner, 4), h.GID))
	return header, nil
}

// setZipTime records a time in the fields that can hold it, and reports whether it is kept.
func setZipTime(header *zip.FileHeader, t time.Time) bool {
	const latestNTFS = math.MaxInt64/ntfsTicksPerSecond - ntfsSecondsTo1970
	seconds := t.Unix()
	// The DOS time stays within its own range, and tells a reader the sign of the Unix time.
	first, last := time.Date(1980, 1, 1, 0, 0, 0, 0, time.Local), time.Date(2107, 12, 31, 23, 59, 58, 0, time.Local)
	dos := time.Unix(min(max(seconds, first.Unix()), last.Unix()), 0)
	header.ModifiedDate = uint16((dos.Year()-1980)<<9 | int(dos.Month())<<5 | dos.Day()) //nolint:staticcheck // Modified has no range check
	header.ModifiedTime = uint16(dos.Hour()<<11 | dos.Minute()<<5 | dos.Second()/2)      //nolint:staticcheck // likewise
	switch {
	case seconds >= math.MinInt32 && seconds <= math.MaxUint32:
		header.Extra = appendExtra(header.Extra, extraTimestamp, le.AppendUint32([]byte{1}, uint32(seconds)))
	case seconds > -ntfsSecondsTo1970 && seconds < latestNTFS:
		field := []byte{0, 0, 0, 0, 1, 0, 24, 0}
		for range 3 { // the times of modification, access and creation
			field = le.AppendUint64(field, uint64(seconds+ntfsSecondsTo1970)*ntfsTicksPerSecond)
		}
		header.Extra = appendExtra(header.Extra, extraNTFS, field)
	default:
		return t.IsZero() // the entry has no time to lose
	}
	return true
}

func appendExtra(dst []byte, id uint16, content []byte) []byte {
	return append(le.AppendUint16(le.AppendUint16(dst, id), uint16(len(content))), content...)
}

// cancellableWriter ends the writing of a long hole, during which the source is not read.
type cancellableWriter struct {
	ctx context.Context
	dst io.Writer
}

func (w cancellableWriter) Write(p []byte) (int, error) {
	if err := w.ctx.Err(); err != nil {
		return 0, err
	}
	return w.dst.Write(p)
}
