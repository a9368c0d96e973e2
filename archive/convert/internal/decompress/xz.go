package decompress

import (
	"bytes"
	"encoding/binary"
	"errors"
	"hash/crc32"
	"io"

	"github.com/mikelolasagasti/xz"
)

func (d *Decoders) openXZ() (_ io.Reader, err error) {
	stream := &xzStream{streamLimiter: streamLimiter{src: d.src}, window: &d.xzWindow}
	stream.measure = stream.header
	if d.xz == nil {
		d.xz, err = xz.NewReader(stream, maxWindow)
	} else {
		err = d.xz.Reset(stream)
	}
	return xzReader{d.xz}, explainXZ(err)
}

type xzReader struct{ *xz.Reader }

func (r xzReader) Read(p []byte) (int, error) {
	n, err := r.Reader.Read(p)
	return n, explainXZ(err)
}

// explainXZ tells the library's limits from damage.
func explainXZ(err error) error {
	switch {
	case errors.Is(err, xz.ErrMemlimit):
		return windowTooLarge()
	case errors.Is(err, xz.ErrOptions), errors.Is(err, xz.ErrUnsupportedCheck):
		return Unsupported("it uses a filter or a check that is not supported")
	}
	return err
}

// xzStream measures the parts of one stream, as "The .xz File Format" lays them out. Each
// method measures one part, and names the method for the next.
type xzStream struct {
	streamLimiter
	window    *int64 // the largest that the decoder has had
	checkSize int    // of the check that ends each block
	numbers   int    // that the index holds: the count of blocks, and two sizes for each
}

// The header and the footer of a stream have the same size.
const xzHeaderSize = 12

func (s *xzStream) header() (int, error) {
	b, err := s.src.Peek(xzHeaderSize)
	if err != nil {
		return 0, err
	}
	if check := b[7] & 15; check != 0 {
		s.checkSize = 4 << ((check - 1) / 3)
	}
	s.numbers, s.measure = 1, s.blockHeader
	return xzHeaderSize, nil
}

// blockHeader also finds the index, which starts with a zero byte in place of a header's size.
func (s *xzStream) blockHeader() (int, error) {
	b, err := s.src.Peek(1)
	switch {
	case err != nil:
		return 0, err
	case b[0] == 0:
		s.measure = s.indexByte
		return 1, nil
	}
	header, err := s.src.Peek(4 * (int(b[0]) + 1))
	if err != nil {
		return 0, err
	}
	if window := xzWindow(header); window > *s.window && window <= maxWindow {
		if err := requireWindow(window); err != nil {
			return 0, err
		}
		*s.window = window
	}
	s.numbers, s.measure = s.numbers+2, s.chunk
	return len(header), nil
}

// xzWindow returns the size of the window that a block's header asks for, or 0 if the decoder will refuse the header.
// The last filter is LZMA2, which has one byte of properties. Only padding and the checksum follow it.
func xzWindow(header []byte) int64 {
	const filterLZMA2, largestCode = "\x21\x01", 40
	fields, sum := header[:len(header)-crc32.Size], header[len(header)-crc32.Size:]
	at := bytes.LastIndex(fields, []byte(filterLZMA2)) + len(filterLZMA2)
	if crc32.ChecksumIEEE(fields) != binary.LittleEndian.Uint32(sum) || at < len(filterLZMA2) || at == len(fields) || fields[at] > largestCode {
		return 0
	}
	return int64(2|fields[at]&1) << (fields[at]/2 + 11)
}

// chunk measures a chunk of LZMA2, whose first byte says what kind it is.
func (s *xzStream) chunk() (int, error) {
	const end, firstCompressed, firstWithProperties = 0, 0x80, 0xc0
	b, err := s.src.Peek(5) // at least an index follows even the shortest
	switch {
	case err != nil:
		return 0, err
	case b[0] == end:
		s.measure = s.blockHeader
		return s.padded(1) + s.checkSize, nil
	case b[0] < firstCompressed:
		return 3 + int(binary.BigEndian.Uint16(b[1:])) + 1, nil
	case b[0] < firstWithProperties:
		return 5 + int(binary.BigEndian.Uint16(b[3:])) + 1, nil
	}
	return 6 + int(binary.BigEndian.Uint16(b[3:])) + 1, nil
}

// indexByte measures one byte of a number, and with the last one the rest of the stream.
func (s *xzStream) indexByte() (int, error) {
	const more, crcSize = 0x80, 4
	b, err := s.src.Peek(1)
	if err != nil {
		return 0, err
	}
	if b[0]&more == 0 {
		s.numbers--
	}
	if s.numbers > 0 {
		return 1, nil
	}
	s.measure = nil
	return s.padded(1) + crcSize + xzHeaderSize, nil
}

// padded returns the size of the next n bytes with their padding to a multiple of four.
func (s *xzStream) padded(n int) int { return n + int(-(s.offset+int64(n))&3) }
