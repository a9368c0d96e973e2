package lz

import (
	"encoding/binary"
	"slices"

	"github.com/harc-format/harc/codec/internal/rule"
)

var (
	errPadding      = rule.Broken("G3", "the offsets' extra bits end in non-zero padding")
	errBitsCutShort = rule.Broken("G2", "the offsets' extra bits are cut short")
	errOffsetCode   = rule.Broken("B6", "an offset code is out of range")
	errDistance     = rule.Broken("B7", "a match starts before the window")
	errLiterals     = rule.Broken("B8", "the sequences ask for more literals than there are")
	errLengths      = rule.Broken("B9", "the sequences do not use up the length bytes exactly")
	errBlockEnd     = rule.Broken("B10", "the literals and matches do not add up to the block's size")
)

const (
	// copyMargin is how far past the end of a run or match the bulk loops may read and write.
	copyMargin = 64
	// offsetGroup is the most offsets that a kernel expands at once.
	offsetGroup = 32
)

// Decoder executes the streams of one block at a time. The zero value is ready.
type Decoder struct {
	streams [streamCount][]byte
	// offsets holds a recent distance as its code, and any other distance plus 1.
	offsets []uint32
}

// Prepare returns the buffers into which the caller decodes the streams of a block of the given size.
//
// Each has spare capacity, so that the bulk loops need not check their reads: they take no more literals than the block has
// bytes, and two length bytes a sequence outside their checked path. Execute refuses a block that read into the spare part.
func (d *Decoder) Prepare(c Counts, size int) *[streamCount][]byte {
	room := [streamCount]int{
		LiteralStream: size + copyMargin,
		TokenStream:   c.Sequences + offsetGroup,
		OffsetStream:  c.Sequences + offsetGroup,
		LengthStream:  c.Lengths + 2*c.Sequences + copyMargin,
	}
	for i, n := range c.StreamSizes() {
		d.streams[i] = sized(d.streams[i], room[i])[:n]
	}
	return &d.streams
}

// Execute writes the prepared block to window[start:end], and returns how many bytes of extraBits it used.
// It may overwrite the rest of the window too.
func (d *Decoder) Execute(window []byte, start, end int, extraBits []byte) (int, error) {
	used, err := d.expandOffsets(extraBits)
	if err != nil {
		return 0, err
	}
	var j copyJob
	d.startJob(&j, window, start, end)
	copyBulk(&j)
	if j.ranOff() {
		j.restart(start) // so that the first fault is the one reported, on every tier
	}
	return used, j.finish(end)
}

// startJob sets j to the start of the prepared block, whose offsets have been expanded.
func (d *Decoder) startJob(j *copyJob, window []byte, start, end int) {
	j.window, j.limit = window, min(end, len(window)-copyMargin)
	j.literals, j.tokens, j.lengths = d.streams[LiteralStream], d.streams[TokenStream], d.streams[LengthStream]
	j.codes, j.offsets = d.streams[OffsetStream], d.offsets
	j.restart(start)
}

func (d *Decoder) expandOffsets(src []byte) (int, error) {
	// Code 0 takes no bits, so padding with it lets the kernels work in whole groups.
	codes := d.streams[OffsetStream]
	padded := codes[:(len(codes)+offsetGroup-1)&^(offsetGroup-1)]
	clear(padded[len(codes):])
	d.offsets = sized(d.offsets, len(padded))

	done, bit := expandBulk(d.offsets, padded, src)
	if done < len(codes) {
		var ok bool
		if bit, ok = expandOffsets(d.offsets[done:], codes[done:], src, bit); !ok {
			return 0, errOffsetCode
		}
	}
	used := (bit + 7) / 8
	switch {
	case used > len(src):
		return 0, errBitsCutShort
	case bit%8 != 0 && src[used-1]>>(bit%8) != 0:
		return 0, errPadding
	}
	return used, nil
}

// CheckOffsetCodes refuses a stream of offset codes that has one out of range.
func CheckOffsetCodes(codes []byte) error {
	if slices.ContainsFunc(codes, func(code byte) bool { return code > maxOffsetCode }) {
		return errOffsetCode
	}
	return nil
}

// offsetClass is what an offset code stands for: base plus its extra bits.
type offsetClass struct {
	base, mask, extraBits uint32
}

var offsetClasses = func() (classes [maxOffsetCode + 1]offsetClass) {
	classes[1].base = 1
	for i := range uint32(len(classes) - recentCodes) {
		n := i / 4
		classes[recentCodes+i] = offsetClass{base: (4+i%4)<<n - 2, mask: 1<<n - 1, extraBits: n}
	}
	return classes
}()

// expandOffsets reads extra bits from the given bit of src on, and returns where they end. Bits past src read as zero.
// It is the twin of the kernels behind expandBulk.
func expandOffsets(offsets []uint32, codes, src []byte, bit int) (end int, ok bool) {
	offsets = offsets[:len(codes)]
	for i, code := range codes {
		if code > maxOffsetCode {
			return 0, false
		}
		var word uint32
		if at := bit >> 3; at+4 <= len(src) {
			word = binary.LittleEndian.Uint32(src[at:])
		} else if at < len(src) {
			var last [4]byte
			copy(last[:], src[at:])
			word = binary.LittleEndian.Uint32(last[:])
		}
		class := &offsetClasses[code]
		offsets[i] = class.base + word>>(bit&7)&class.mask
		bit += int(class.extraBits)
	}
	return bit, true
}
