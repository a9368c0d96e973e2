package convert

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"iter"
	"math"
	"slices"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/klauspost/compress/flate"

	"github.com/harc-format/harc/archive"
	"github.com/harc-format/harc/archive/convert/internal/zip"
	"github.com/harc-format/harc/archive/internal/gather"
	"github.com/harc-format/harc/archive/internal/pattern"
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
	index  *archive.Reader
	packer *zipPacker
	// nextLink opens the target of the next hard link. Opening each on its own would decode frames again and again.
	nextLink func() (*archive.File, error, bool)
	copied   bool // a hard link has been reported
}

// exportZip writes a zip archive. The file is that of src.
func (c *converter) exportZip(src harcMembers, file *source.Source) error {
	level := deflateLevel(c.opts.Writer)
	if level < flate.HuffmanOnly || level > flate.BestCompression {
		return fmt.Errorf("zip has no level %d", level)
	}
	index, err := archive.NewReader(file, file.Size(), archive.ReaderOptions{Jobs: c.opts.Writer.Jobs})
	if err != nil {
		return err
	}
	links, err := gather.HardLinks(file)
	if err != nil {
		return err
	}
	nextLink, stop := iter.Pull2(index.OpenEach(slices.Values(links)))
	defer stop()
	packer := newZipPacker(c.ctx, c.dst, level, c.opts.Writer.Jobs)
	defer packer.queue.Stop()

	x := zipExporter{converter: c, src: src, index: index, packer: packer, nextLink: nextLink}
	if err := each(src, x.write); err != nil {
		return err
	}
	if err := packer.flush(); err != nil {
		return err
	}
	return packer.out.Close()
}

func (x *zipExporter) write(h *archive.Header) error {
	if h.Type != archive.TypeHardLink {
		return x.writeMember(h, x.src)
	}
	content, err, found := x.nextLink()
	if err == nil && (!found || content.Name() != h.Path) {
		err = fs.ErrNotExist
	}
	if err != nil {
		return indexFault(h.Path, err)
	}
	if !x.copied {
		x.copied = true
		x.notice("", errZipCopies, false)
	}
	duplicate := headerOf(content)
	duplicate.Path = h.Path
	return x.writeMember(duplicate, content)
}

func headerOf(f *archive.File) *archive.Header {
	info, _ := f.Stat() // it never fails
	h, _ := info.Sys().(*archive.Header)
	return h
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
	if h.Type != archive.TypeFile {
		x.count(0)
		return x.packer.addSmall(header, strings.NewReader(h.Target))
	}
	err = x.writeFile(header, h, content)
	x.count(header.Size)
	return err
}

func (x *zipExporter) writeFile(header *zip.Header, h *archive.Header, content io.WriterTo) error {
	if h.Size >= 0 && h.Size <= maxBuffered {
		return x.packer.addSmall(header, content)
	}
	preview, err := x.index.OpenEntry(h.Path)
	if err != nil {
		return indexFault(h.Path, err)
	}
	defer preview.Close() //nolint:errcheck // it is open
	header.Size = headerOf(preview).Size
	// The stream compares the file with the index only at its own end.
	bounded := boundedContent{content, header.Size, h.Path}
	if header.Size <= maxBuffered {
		return x.packer.addSmall(header, bounded)
	}
	return x.packer.addLarge(header, bounded, preview)
}

// boundedContent fails if a file is longer than the index says.
type boundedContent struct {
	content io.WriterTo
	size    int64
	path    string
}

func (b boundedContent) WriteTo(w io.Writer) (int64, error) {
	left := b.size
	return b.content.WriteTo(writerFunc(func(p []byte) (int, error) {
		left -= int64(len(p))
		if left < 0 {
			return 0, fmt.Errorf("%w: %s is longer than the index says", archive.ErrDamaged, b.path)
		}
		return w.Write(p)
	}))
}

// newZipHeader describes an entry as Info-ZIP on Unix does, except for the time.
func newZipHeader(h *archive.Header) (*zip.Header, error) {
	header := &zip.Header{Name: strings.Clone(h.Path), IsUTF8: utf8.ValidString(h.Path) && !pattern.IsASCII(h.Path)}
	switch h.Type {
	case archive.TypeFile:
		header.Attributes = (unixFile | h.Mode) << 16
	case archive.TypeSymlink:
		header.Attributes = (unixSymlink | h.Mode) << 16
	case archive.TypeDir:
		header.Name, header.Attributes = h.Path+"/", (unixDirectory|h.Mode)<<16|dosDirectory
	default:
		return nil, errZipSpecial
	}
	if len(header.Name) > math.MaxUint16 {
		return nil, errZipName
	}
	if h.Mode&0o200 == 0 {
		header.Attributes |= dosReadOnly
	}
	owner := le.AppendUint32([]byte{1, 4}, h.UID) // a version, then each id after its size
	header.Extra = zip.AppendExtra(nil, extraOwner, le.AppendUint32(append(owner, 4), h.GID))
	return header, nil
}

// setZipTime records a time in the fields that can hold it, and reports whether it is kept.
func setZipTime(header *zip.Header, t time.Time) bool {
	const latestNTFS = math.MaxInt64/ntfsTicksPerSecond - ntfsSecondsTo1970
	seconds := t.Unix()
	// The DOS time stays within its own range, and tells a reader the sign of the Unix time.
	first, last := time.Date(1980, 1, 1, 0, 0, 0, 0, time.Local), time.Date(2107, 12, 31, 23, 59, 58, 0, time.Local)
	dos := time.Unix(min(max(seconds, first.Unix()), last.Unix()), 0)
	header.DOSDate = uint16((dos.Year()-1980)<<9 | int(dos.Month())<<5 | dos.Day())
	header.DOSTime = uint16(dos.Hour()<<11 | dos.Minute()<<5 | dos.Second()/2)
	switch {
	case seconds >= math.MinInt32 && seconds <= math.MaxUint32:
		header.Extra = zip.AppendExtra(header.Extra, extraTimestamp, le.AppendUint32([]byte{1}, uint32(seconds)))
	case seconds > -ntfsSecondsTo1970 && seconds < latestNTFS:
		field := []byte{0, 0, 0, 0, 1, 0, 24, 0}
		for range 3 { // the times of modification, access and creation
			field = le.AppendUint64(field, uint64(seconds+ntfsSecondsTo1970)*ntfsTicksPerSecond)
		}
		header.Extra = zip.AppendExtra(header.Extra, extraNTFS, field)
	default:
		return t.IsZero() // the entry has no time to lose
	}
	return true
}
