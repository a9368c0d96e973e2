package decompress

import (
	"bufio"
	"encoding/binary"
	"io"
	"strings"

	"github.com/ulikunitz/xz/lzma"
)

// openZipLZMA restates zip's header (APPNOTE.TXT, 5.8.8) as that of an .lzma file, which the
// library reads. Zip has a version, the size of the properties, and the properties: one byte
// of parameters and the size of the window.
func (d *Decoders) openZipLZMA(size int64) (io.Reader, error) {
	const propertiesSize, parameterValues = 5, 9 * 5 * 5
	var b [4 + propertiesSize]byte
	switch _, err := io.ReadFull(d.src, b[:]); {
	case err != nil && err != io.EOF && err != io.ErrUnexpectedEOF:
		return nil, err
	case err != nil || binary.LittleEndian.Uint16(b[2:]) != propertiesSize || b[4] >= parameterValues:
		return nil, Unsupported("its LZMA header is of an unknown kind")
	}
	if size == 0 {
		return strings.NewReader(""), nil // the library would insist on an end marker
	}
	// No match reaches back past the start, so a short member needs only a short window.
	window := min(int64(binary.LittleEndian.Uint32(b[5:])), size)
	if window >= maxWindow {
		return nil, windowTooLarge()
	}
	header := binary.LittleEndian.AppendUint32([]byte{b[4]}, uint32(window))
	header = binary.LittleEndian.AppendUint64(header, uint64(size))
	return &lzmaReader{file: lzmaFile{header, d.src}, window: window}, nil
}

// lzmaReader puts off the allocation of the window until the first read, since a member may be
// opened only to check its header.
type lzmaReader struct {
	file    lzmaFile
	window  int64
	decoder *lzma.Reader
}

func (r *lzmaReader) Read(p []byte) (_ int, err error) {
	if r.decoder == nil {
		if err := requireWindow(r.window); err != nil {
			return 0, err
		}
		if r.decoder, err = lzma.NewReader(&r.file); err != nil {
			return 0, notAtEnd(err)
		}
	}
	return r.decoder.Read(p)
}

// lzmaFile is a header and then the data. The library takes the data by the byte.
type lzmaFile struct {
	header []byte
	*bufio.Reader
}

func (f *lzmaFile) Read(p []byte) (int, error) {
	if len(f.header) == 0 {
		return f.Reader.Read(p)
	}
	n := copy(p, f.header)
	f.header = f.header[n:]
	return n, nil
}
