package huffman

import (
	"encoding/binary"
	"fmt"
	"math/bits"
)

// Form is the way in which a stream holds its bytes.
type Form uint8

// The forms of FORMAT.md section 9.
const (
	Raw     Form = iota // the bytes as they are
	Run                 // one byte, repeated
	OwnCode             // coded, with code lengths that the stream stores
	English             // coded, with the built-in code lengths
)

// String returns "raw", "run", "own code" or "English".
func (f Form) String() string {
	names := [...]string{Raw: "raw", Run: "run", OwnCode: "own code", English: "English"}
	if int(f) >= len(names) {
		return fmt.Sprintf("Form(%d)", uint8(f))
	}
	return names[f]
}

// The low four bits of a stream's first byte. The coded forms add the logarithm of their number of lanes.
const (
	tagRaw     = 0
	tagRun     = 1
	tagOwnCode = 2
	tagEnglish = tagOwnCode + maxLaneShift + 1
)

// StreamInfo says where the bytes of a stream go.
type StreamInfo struct {
	Form        Form
	Lanes       int        // 0 in the raw and run forms
	Lengths     [256]uint8 // the code length of each byte value, 0 where it has no code
	LengthsSize int        // bytes that store the code lengths
	PayloadSize int        // bytes of the lanes, the raw bytes, or the repeated byte
	Size        int        // bytes of the whole stream: those two, the first byte and the lane sizes
}

// Describe reads the head of the stream of n bytes at the start of src. It checks all but the content of the lanes.
func Describe(src []byte, n int) (StreamInfo, error) {
	var h head
	if err := h.read(src, n); err != nil {
		return StreamInfo{}, err
	}
	info := StreamInfo{Form: h.form, Lanes: h.lanes, LengthsSize: h.lengthsSize, PayloadSize: h.end - h.payload, Size: h.end}
	switch h.form {
	case OwnCode:
		info.Lengths = h.code.lengths()
	case English:
		info.Lengths = englishLengths
	}
	return info, nil
}

// head is all that precedes the payload of a stream. Its offsets count from the stream's first byte.
type head struct {
	form         Form
	lanes        int
	lengthsSize  int
	payload, end int
	bounds       [maxLanes + 1]uint32 // lane i is the bits from bounds[i] to bounds[i+1]
	code         sortedCode           // of the form OwnCode
}

// read parses the head of a stream of n bytes, and checks that its payload is inside src.
func (h *head) read(src []byte, n int) error {
	h.form, h.lanes, h.lengthsSize, h.payload, h.end = Raw, 0, 0, 0, 0
	switch {
	case n == 0:
		return nil
	case uint(n) > MaxStreamSize:
		return errStreamSize
	case len(src) == 0:
		return errTruncated
	}
	tag, width := src[0]&15, uint(src[0]>>4)
	switch {
	case tag >= tagEnglish:
		h.form, h.lanes = English, 1<<(tag-tagEnglish)
	case tag >= tagOwnCode:
		h.form, h.lanes = OwnCode, 1<<(tag-tagOwnCode)
	case width != 0:
		return errWidth
	case tag == tagRun:
		h.form = Run
		return h.setPayload(src, 1, 2)
	default:
		return h.setPayload(src, 1, 1+n)
	}
	if h.lanes > n {
		return errLaneCount
	}
	if h.form == OwnCode {
		var err error
		if h.lengthsSize, err = h.code.read(src[1:]); err != nil {
			return err
		}
	}
	return h.readLaneSizes(src, 1+h.lengthsSize, width)
}

func (h *head) setPayload(src []byte, start, end int) error {
	if end > len(src) {
		return errTruncated
	}
	h.payload, h.end = start, end
	return nil
}

// maxLaneSize is the size of a lone lane that holds the longest stream in the longest codes.
const maxLaneSize = MaxStreamSize * MaxCodeLength / 8

// readLaneSizes parses FORMAT.md section 9.3, which starts at src[at].
func (h *head) readLaneSizes(src []byte, at int, width uint) error {
	base, n := binary.Uvarint(src[at:])
	switch {
	case n == 0:
		return errTruncated
	case n < 0 || n > 1 && src[at+n-1] == 0:
		return errVarint
	case base > uint64(len(src)-at-n)>>bits.TrailingZeros(uint(h.lanes)):
		return errTruncated
	case base > maxLaneSize:
		return errLaneLong
	}
	bit := uint(at+n) * 8
	start := int(bit+uint(h.lanes)*width+7) / 8
	end := uint32(start)
	h.bounds[0] = 8 * end
	for lane := range h.lanes {
		end += uint32(base) + uint32(peekPacked(src, bit)&(1<<width-1))
		h.bounds[lane+1] = 8 * end
		bit += width
	}
	if !zeroPadded(src, bit) {
		return errPadding
	}
	return h.setPayload(src, start, int(end))
}
