// Package deflate64 decodes Deflate64, which Windows Explorer uses for large zip archives.
//
// It is Deflate (RFC 1951) with three changes: the window has 64 KiB, the distance codes 30
// and 31 are in use, and the length code 285 stands for 3 plus a number of 16 bits.
package deflate64

import (
	"errors"
	"io"
)

const (
	windowSize = 64 << 10
	maxMatch   = 3 + 1<<16 - 1
	// batchSize is about how much is decoded at a time.
	batchSize = 128 << 10

	literalSymbols  = 288
	distanceSymbols = 32
	endOfBlock      = 256
	longMatch       = 285
)

// The types of block.
const (
	blockStored = iota
	blockFixed
	blockDynamic
)

var (
	errBlock    = errors.New("deflate64: a block has a bad header")
	errCode     = errors.New("deflate64: the data holds an undefined code")
	errDistance = errors.New("deflate64: a match starts before the data")
)

// Reader decodes one stream. It may read a few bytes past the stream's end.
type Reader struct {
	src   io.ByteReader
	bits  uint64 // input that is not yet used, lowest bit first
	count int    // of those bits
	ended error  // why src has no more
	err   error  // the first failure, or io.EOF after the last block

	history []byte // up to a window of old output, then the current batch
	unread  int    // where in history the output starts that Read has not handed out

	inBlock, lastBlock  bool // inBlock is set only for a block with codes
	literals, distances code
}

// Reset starts on a new stream. It must be called before the first Read.
func (r *Reader) Reset(src io.ByteReader) {
	if r.history == nil {
		r.history = make([]byte, 0, windowSize+batchSize+maxMatch)
	}
	*r = Reader{src: src, history: r.history[:0]}
}

func (r *Reader) Read(p []byte) (int, error) {
	for r.unread == len(r.history) {
		if r.err != nil {
			return 0, r.err
		}
		r.decodeBatch()
	}
	n := copy(p, r.history[r.unread:])
	r.unread += n
	return n, nil
}

func (r *Reader) decodeBatch() {
	window := r.history[max(0, len(r.history)-windowSize):]
	r.history, r.unread = append(r.history[:0], window...), len(window)
	for r.err == nil && len(r.history) < windowSize+batchSize {
		switch {
		case r.inBlock:
			r.decodeSymbol()
		case r.lastBlock:
			r.err = io.EOF
		default:
			r.startBlock()
		}
	}
}

func (r *Reader) fail(err error) {
	if r.err == nil {
		r.err = err
	}
}

// refill loads as many whole bytes as fit, or as are left.
func (r *Reader) refill() {
	for r.count <= 56 && r.ended == nil {
		b, err := r.src.ReadByte()
		if err == io.EOF { //nolint:errorlint // io.ByteReader's contract
			err = io.ErrUnexpectedEOF
		}
		r.ended = err
		if err == nil {
			r.bits |= uint64(b) << r.count
			r.count += 8
		}
	}
}

// take returns the next n bits, or 0 after a failure.
func (r *Reader) take(n int) int {
	if r.count < n {
		r.refill()
		if r.count < n {
			r.fail(r.ended)
			return 0
		}
	}
	value := int(r.bits & (1<<n - 1))
	r.bits >>= n
	r.count -= n
	return value
}

func (r *Reader) symbol(c *code) int {
	if r.count < maxCodeLength {
		r.refill()
	}
	symbol, length := c.lookup(r.bits)
	if length == 0 {
		r.fail(errCode)
	}
	r.take(length)
	return symbol
}

func (r *Reader) startBlock() {
	r.lastBlock = r.take(1) == 1
	switch r.take(2) {
	case blockStored:
		r.copyStored()
	case blockFixed:
		r.useFixedCodes()
	case blockDynamic:
		r.readCodes()
	default:
		r.fail(errBlock)
	}
}

func (r *Reader) copyStored() {
	r.take(r.count % 8)
	size := r.take(16)
	if r.take(16) != size^0xffff {
		r.fail(errBlock)
	}
	for range size {
		b := r.take(8)
		if r.err != nil {
			return
		}
		r.history = append(r.history, byte(b))
	}
}

// useFixedCodes sets up the codes of RFC 1951, 3.2.6.
func (r *Reader) useFixedCodes() {
	var lengths [literalSymbols + distanceSymbols]uint8
	for symbol := range lengths {
		switch {
		case symbol >= literalSymbols:
			lengths[symbol] = 5
		case symbol < 144 || symbol >= 280:
			lengths[symbol] = 8
		case symbol < 256:
			lengths[symbol] = 9
		default:
			lengths[symbol] = 7
		}
	}
	r.useCodes(lengths[:literalSymbols], lengths[literalSymbols:])
}

// readCodes reads the code lengths of a block (RFC 1951, 3.2.7).
func (r *Reader) readCodes() {
	literals, distances, listed := 257+r.take(5), 1+r.take(5), 4+r.take(4)
	order := [...]int{16, 17, 18, 0, 8, 7, 9, 6, 10, 5, 11, 4, 12, 3, 13, 2, 14, 1, 15}
	var ofLengths [len(order)]uint8
	for _, symbol := range order[:listed] {
		ofLengths[symbol] = uint8(r.take(3))
	}
	var lengthCode code
	if !lengthCode.build(ofLengths[:]) {
		r.fail(errBlock)
	}
	var room [literalSymbols + distanceSymbols]uint8
	lengths := room[:0]
	for r.err == nil && len(lengths) < literals+distances {
		var length uint8
		times := 1
		switch symbol := r.symbol(&lengthCode); {
		case symbol < 16:
			length = uint8(symbol)
		case symbol == 17:
			times = 3 + r.take(3)
		case symbol == 18:
			times = 11 + r.take(7)
		case len(lengths) > 0:
			length, times = lengths[len(lengths)-1], 3+r.take(2)
		default:
			r.fail(errBlock)
		}
		for range times {
			lengths = append(lengths, length)
		}
	}
	if len(lengths) != literals+distances {
		r.fail(errBlock)
		return
	}
	r.useCodes(lengths[:literals], lengths[literals:])
}

func (r *Reader) useCodes(literals, distances []uint8) {
	r.inBlock = r.literals.build(literals) && r.distances.build(distances)
	if !r.inBlock {
		r.fail(errBlock)
	}
}

func (r *Reader) decodeSymbol() {
	switch symbol := r.symbol(&r.literals); {
	case r.err != nil:
	case symbol < endOfBlock:
		r.history = append(r.history, byte(symbol))
	case symbol == endOfBlock:
		r.inBlock = false
	case symbol < longMatch:
		r.copyMatch(3 + r.number(symbol-(endOfBlock+1), 4))
	case symbol == longMatch:
		r.copyMatch(3 + r.take(16))
	default:
		r.fail(errCode)
	}
}

// number reads the extra bits of a length or distance code, and returns its value counted
// from 0. The first two groups of codes have no extra bits, and each further group has one more.
func (r *Reader) number(symbol, groupSize int) int {
	if symbol < 2*groupSize {
		return symbol
	}
	extra := symbol/groupSize - 1
	return (groupSize+symbol%groupSize)<<extra + r.take(extra)
}

func (r *Reader) copyMatch(length int) {
	from := len(r.history) - (1 + r.number(r.symbol(&r.distances), 2))
	if from < 0 {
		r.fail(errDistance)
	}
	// A match may overlap its own output, so each round copies only what exists.
	for r.err == nil && length > 0 {
		n := min(length, len(r.history)-from)
		r.history = append(r.history, r.history[from:from+n]...)
		length -= n
	}
}
