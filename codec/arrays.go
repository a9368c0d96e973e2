package codec

import (
	"sort"

	"github.com/harc-format/harc/codec/internal/filter"
	"github.com/harc-format/harc/codec/internal/lz"
	"github.com/harc-format/harc/codec/internal/numbers"
	"github.com/harc-format/harc/codec/internal/sample"
)

const (
	// From searchLevel on, planes are searched for matches while that pays, and not only in blocks with repeats.
	searchLevel = 4
	// From compareLevel on, every block that may hold numbers is encoded both ways, and all its planes are searched.
	compareLevel = 6
	// The finders above topPlaneLevel would take tens of MiB more, for next to no gain on planes.
	topPlaneLevel = 6
)

// arrayEncoder is what an Encoder needs to store arrays as blocks of numbers.
type arrayEncoder struct {
	detector numbers.Detector
	repeats  numbers.Repeats
	sources  []int

	planes  []byte
	runs    lz.RunParser
	matches *lz.Encoder // whose window is the planes

	history pieceHistory
	// lastOther is the last piece of the window that has a block which cannot hold numbers.
	lastOther int
}

// pieceHistory is what the blocks of the current piece have shown. A block is mostly like the one before it.
type pieceHistory struct {
	piece int
	// If numbers won on the last block that was encoded both ways, they are taken to win on blocks whose estimates lie in this range.
	// It is the wider around that block's estimate, the more clearly they won.
	least, most int
	lost        int             // if they lost, the size of that block
	retries     numbers.Backoff // of numbers, on blocks like one for which they lost
	searches    numbers.Backoff // for matches in planes

	// A shape without differences, as weights have, takes as long to find as to use. So the next few blocks get it too, unless they
	// come out at another size.
	steady             numbers.Choice
	steadySize, reuses int
	stride             int // of the last sure win
}

// mayHoldNumbers reports whether a planned block is worth a closer look.
func (b *plannedBlock) mayHoldNumbers(window []byte) bool {
	return b.filter == filter.None && numbers.MayHoldNumbers(b.in(window))
}

// planNumbers marks the blocks that may hold numbers, and among them those that the match finder must not pass over.
func (e *Encoder) planNumbers(window []byte) {
	a, started := &e.arrays, false
	a.history.piece, a.lastOther = -1, -1
	for i := range e.blocks {
		b := &e.blocks[i]
		b.numeric = b.mayHoldNumbers(window)
		if !b.numeric {
			a.lastOther = b.piece
		}
		if !b.numeric || e.method != LZ {
			continue
		}
		if !started {
			a.repeats.Reset(window)
			started = true
		}
		a.sources = a.repeats.Find(a.sources[:0], b.start, b.start+b.size)
		b.hasRepeats = len(a.sources) > 0
		if len(a.sources)*numbers.RepeatShare < b.size/4 {
			continue
		}
		for _, at := range a.sources {
			if at < b.start {
				source := sort.Search(i, func(k int) bool { return e.blocks[k+1].start > at })
				b.needsParse, e.blocks[source].needsParse = true, true
			}
		}
	}
}

// appendNumeric appends a block that may hold numbers, in the smaller form. It encodes both forms unless one is sure to win.
func (e *Encoder) appendNumeric(dst, window []byte, b *plannedBlock) []byte {
	a, h, data, start := &e.arrays, &e.arrays.history, b.in(window), len(dst)
	if h.piece != b.piece {
		*h = pieceHistory{piece: b.piece}
		a.detector.Forget()
	}
	if h.reuses > 0 && b.size == MaxBlockSize && !b.hasRepeats && !b.needsParse {
		h.reuses--
		dst = e.appendArray(dst, data, b, h.steady)
		if isNear(len(dst)-start, h.steadySize, 16) {
			return dst
		}
		dst = dst[:start]
	}
	h.reuses = 0
	mayGuess := e.method == LZ && e.level < compareLevel
	if mayGuess && h.lost > 0 {
		dst = e.appendPlain(dst, window, b)
		if isNear(len(dst)-start, h.lost, 4) && !h.retries.Due() {
			return dst
		}
	}
	choice, found := a.detector.Choose(data)
	if len(dst) == start {
		if found && mayGuess && !b.needsParse && a.isSureWin(data, b, choice) {
			dst = e.appendArray(dst, data, b, choice)
			h.noteSureWin(choice, len(dst)-start)
			return dst
		}
		dst = e.appendPlain(dst, window, b)
	}
	if !found {
		return dst
	}
	return e.keepSmaller(dst, start, data, b, choice)
}

// noteSureWin lets the next blocks reuse a shape that has no differences and the stride of the one before.
func (h *pieceHistory) noteSureWin(choice numbers.Choice, size int) {
	stride := choice.Stride()
	if stride == h.stride && MaxBlockSize%stride == 0 && !choice.HasDifferences() {
		h.steady, h.steadySize, h.reuses = choice, size, 4
	}
	h.stride = stride
}

// keepSmaller replaces the block that is stored from start on by its form as numbers, if that is clearly smaller.
func (e *Encoder) keepSmaller(dst []byte, start int, data []byte, b *plannedBlock, choice numbers.Choice) []byte {
	h, plain := &e.arrays.history, len(dst)-start
	h.least, h.most, h.lost = 0, 0, plain
	// The estimate knows nothing of matches, which the higher levels may find in the planes.
	if choice.Size > plain+plain/16 && (e.level < compareLevel || choice.Size > 2*plain) {
		return dst
	}
	dst = e.appendArray(dst, data, b, choice)
	array := dst[start+plain:]
	if len(array) >= plain-plain/128 {
		return dst[:start+plain]
	}
	h.lost, h.retries = 0, numbers.Backoff{}
	h.least, h.most = scaled(choice.Size, len(array), plain), scaled(choice.Size, plain, len(array))
	return append(dst[:start], array...)
}

// isNear reports whether n differs from other by less than one of so many parts of that.
func isNear(n, other, parts int) bool { return max(n-other, other-n) < other/parts }

// scaled returns n*times/over, or the size of the largest window if that is less.
func scaled(n, times, over int) int {
	return int(min(int64(n)*int64(times)/int64(over), MaxWindowSize))
}

// isSureWin reports whether a block is like one that was smaller as numbers, or has nothing for a match finder and gains from planes.
func (a *arrayEncoder) isSureWin(data []byte, b *plannedBlock, choice numbers.Choice) bool {
	// Later files of other kinds may have matches in such a block, and must not grow because the finder has passed over it.
	if b.piece >= a.lastOther && choice.Size > a.history.least && choice.Size < a.history.most {
		return true
	}
	return b.size >= MaxBlockSize/2 && !b.hasRepeats && choice.Size < choice.PlainSize-choice.PlainSize/32 && !numbers.HasCommonWords(data)
}

// NumbersSaving estimates how many bytes less the last call of [Encoder.Encode] would have stored with Numbers set. window must be
// as that call left it. The estimate rests on a small sample, so that it takes about a hundredth of the time of that call. It is 0 for
// a window under 1 MiB, for other methods than [LZ], and if Numbers is set.
func (e *Encoder) NumbersSaving(window []byte) int {
	if e.Numbers || e.method != LZ || len(window) < 1<<20 {
		return 0
	}
	const samples = 8
	numeric := make([]*plannedBlock, 0, samples)
	for i := range samples {
		at := sample.Offset(i, samples, 1, len(window))
		b := &e.blocks[sort.Search(len(e.blocks)-1, func(k int) bool { return e.blocks[k+1].start > at })]
		if b.mayHoldNumbers(window) {
			numeric = append(numeric, b)
		}
	}
	if len(numeric) == 0 {
		return 0
	}
	b := numeric[len(numeric)/2]
	e.arrays.detector.Forget()
	choice, found := e.arrays.detector.Choose(b.in(window))
	if !found || choice.Size >= b.stored {
		return 0
	}
	return scaled(b.stored-choice.Size, len(window)/samples*len(numeric), b.size)
}
