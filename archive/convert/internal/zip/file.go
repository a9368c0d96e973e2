package zip

import (
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"math"
	"strings"

	"github.com/harc-format/harc/archive/convert/internal/decompress"
)

// The sizes of a member's two headers, without their variable parts.
const (
	localHeaderSize     = 30
	directoryHeaderSize = 46
)

// The bits of a member's flags.
const (
	flagEncrypted  = 1 << 0
	flagDescriptor = 1 << 3
	flagUTF8       = 1 << 11
)

const (
	methodStore   = 0
	methodDeflate = 8
	extraZip64    = 0x0001
)

var (
	errNoLocalHeader = errors.New("its header is not where the directory says")
	errChecksum      = errors.New("it fails its checksum")
	errTooLong       = errors.New("it is longer than the directory says")
)

// File is what the directory says of a member.
type File struct {
	Name             string // in an unknown encoding, unless IsUTF8 says otherwise
	Host             uint8  // the kind of system that wrote it
	Attributes       uint32 // whose meaning depends on the host
	DOSDate, DOSTime uint16
	Size, StoredSize int64 // when expanded, and in the archive

	flags, method uint16
	crc           uint32
	offset        int64
	extra         []byte
	malformed     bool // a size or the offset is unknown
}

// readFile reads one record of the directory (APPNOTE.TXT, 4.3.12), and returns its size.
func readFile(in io.Reader) (*File, int, error) {
	var b [directoryHeaderSize]byte
	if err := readRecord(in, b[:]); err != nil {
		return nil, 0, err
	}
	nameSize, extraSize, commentSize := int(le.Uint16(b[28:])), int(le.Uint16(b[30:])), int(le.Uint16(b[32:]))
	rest := make([]byte, nameSize+extraSize+commentSize)
	if err := readRecord(in, rest); err != nil {
		return nil, 0, err
	}
	f := &File{
		Name: string(rest[:nameSize]), extra: rest[nameSize:][:extraSize],
		Host: b[5], flags: le.Uint16(b[8:]), method: le.Uint16(b[10:]),
		DOSTime: le.Uint16(b[12:]), DOSDate: le.Uint16(b[14:]), crc: le.Uint32(b[16:]),
		StoredSize: int64(le.Uint32(b[20:])), Size: int64(le.Uint32(b[24:])),
		Attributes: le.Uint32(b[38:]), offset: int64(le.Uint32(b[42:])),
	}
	f.widen()
	return f, len(b) + len(rest), nil
}

func readRecord(in io.Reader, b []byte) error {
	_, err := io.ReadFull(in, b)
	if err == io.EOF || err == io.ErrUnexpectedEOF {
		return errDirectory
	}
	return err
}

// widen takes from the zip64 field each number that has all of its 32 bits set.
func (f *File) widen() {
	wide := f.Extra(extraZip64)
	for _, n := range []*int64{&f.Size, &f.StoredSize, &f.offset} {
		switch {
		case *n != math.MaxUint32:
		case len(wide) >= 8:
			*n, wide = int64(le.Uint64(wide)), wide[8:]
			f.malformed = f.malformed || *n < 0
		case n != &f.Size: // a file may really have that length
			f.malformed = true
		}
	}
}

// IsUTF8 reports whether the writer has marked the name as UTF-8.
func (f *File) IsUTF8() bool { return f.flags&flagUTF8 != 0 }

// Extra returns the content of an extra field, or nil.
func (f *File) Extra(id uint16) []byte {
	for rest := f.extra; len(rest) >= 4; {
		end := 4 + int(le.Uint16(rest[2:]))
		if end > len(rest) {
			break
		}
		if le.Uint16(rest) == id {
			return rest[4:end]
		}
		rest = rest[end:]
	}
	return nil
}

// compression returns the method for the member's number (APPNOTE.TXT, 4.4.5), or "".
func (f *File) compression() decompress.Method {
	switch f.method {
	case methodDeflate:
		return decompress.Deflate
	case 9:
		return decompress.Deflate64
	case 12:
		return decompress.Bzip2
	case 14:
		return decompress.ZipLZMA
	case 20, 93: // the first number was withdrawn
		return decompress.Zstd
	case 95:
		return decompress.XZ
	}
	return ""
}

// Unreadable says why a member's content cannot be read even if it is undamaged, or returns nil.
func (a *Archive) Unreadable(f *File) error {
	method := f.compression()
	switch {
	case f.malformed:
		return errors.New("its zip64 field is malformed")
	case f.flags&flagEncrypted != 0:
		return errors.New("it is encrypted")
	case method == "" && f.method != methodStore:
		return fmt.Errorf("its compression method %d is not supported", f.method)
	case method != decompress.ZipLZMA && method != decompress.XZ && method != decompress.Zstd:
		return nil
	}
	// These methods state their needs at the start of the data, and xz only in its first block.
	content, err := a.Open(f)
	if err == nil && method == decompress.XZ {
		_, err = content.Read(make([]byte, 1))
	}
	if unsupported, ok := errors.AsType[decompress.Unsupported](err); ok {
		return unsupported
	}
	return nil // any damage is reported when the content is read
}

// Open returns a reader of a member's content, which is valid until the next call of a method.
func (a *Archive) Open(f *File) (io.Reader, error) {
	_, offset, err := a.readLocalHeader(f)
	if err != nil {
		return nil, err
	}
	var content io.Reader = io.NewSectionReader(a.src, offset, f.StoredSize)
	// Some writers store nothing for an empty file, whatever its method. LZMA must have its header.
	if method := f.compression(); method == decompress.ZipLZMA || method != "" && f.StoredSize > 0 {
		if content, err = a.decoders.Open(method, content, f.Size); err != nil {
			return nil, err
		}
	}
	return &checker{content: content, file: f}, nil
}

// readLocalHeader returns the size of the name in the header before a member's data, and where the data starts.
func (a *Archive) readLocalHeader(f *File) (nameSize int, dataOffset int64, err error) {
	var b [localHeaderSize]byte
	if f.offset < 0 || f.offset > a.size-localHeaderSize {
		return 0, 0, errNoLocalHeader
	}
	if err := a.readAt(b[:], f.offset); err != nil {
		return 0, 0, err
	}
	if string(b[:len(LocalMagic)]) != LocalMagic {
		return 0, 0, errNoLocalHeader
	}
	nameSize = int(le.Uint16(b[26:]))
	return nameSize, f.offset + localHeaderSize + int64(nameSize) + int64(le.Uint16(b[28:])), nil
}

// OtherName returns the name in a member's local header if it is not that in the directory. No checksum covers either.
// Writers on Windows may use another separator in each. A header that cannot be read is left for [Archive.Open] to report.
func (a *Archive) OtherName(f *File) (name string, differs bool) {
	size, _, err := a.readLocalHeader(f)
	local := make([]byte, size)
	if err != nil || f.malformed || a.readAt(local, f.offset+localHeaderSize) != nil {
		return "", false
	}
	return string(local), strings.ReplaceAll(string(local), `\`, "/") != strings.ReplaceAll(f.Name, `\`, "/")
}

// checker compares a member's content with the size and checksum in the directory.
type checker struct {
	content io.Reader
	file    *File
	size    int64
	crc     uint32
}

func (c *checker) Read(p []byte) (int, error) {
	n, err := c.content.Read(p)
	c.size, c.crc = c.size+int64(n), crc32.Update(c.crc, crc32.IEEETable, p[:n])
	f := c.file
	switch {
	case c.size > f.Size:
		return 0, errTooLong
	case err != io.EOF:
		return n, err
	case c.crc == f.crc && f.crc != 0: // a matching checksum counts for more than a size that is too large
		return n, io.EOF
	case c.size < f.Size:
		return n, io.ErrUnexpectedEOF
	case f.crc == 0 && (c.crc == 0 || f.flags&flagDescriptor == 0): // some writers leave the checksum out
		return n, io.EOF
	}
	return n, errChecksum
}
