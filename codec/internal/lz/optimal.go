package lz

import (
	"math"
	"slices"
)

// optimalFinder, for levels 7 to 9, lists the matches at every position of a block and then finds the cheapest path through
// them, at the prices that the previous parse suggests.
type optimalFinder struct {
	search search
	enough uint32 // a match of this length is taken without weighing others, which keeps repetitive input linear
	passes int

	window  []byte
	matches []match
	listed  []uint32 // the matches at position i of the block are matches[listed[i]:listed[i+1]]
	steps   []step
	prices  prices
	primed  bool // whether the prices come from a parse of this window
	streams Streams
}

// step is the cheapest known way to reach a position.
type step struct {
	// price includes that of the run so far as if a match came next, so that ways with different runs compare fairly.
	price         uint32
	length        uint32 // of the match that ends here, or 0 after a literal
	run           uint32 // literals since the last match
	first, second uint32 // the recent distances
}

func (f *optimalFinder) reset(window []byte) {
	f.window, f.primed = window, false
	f.search.reset(window)
}

func (f *optimalFinder) parse(dst []sequence, start, end int) []sequence {
	f.list(start, end)
	passes := f.passes
	if !f.primed {
		f.prices.reset(f.window[start:end])
		f.primed, passes = true, passes+1
	}
	for range passes {
		f.walk(start, end)
		dst = f.trace(dst[:0])
		if len(dst) == 0 {
			f.primed = false
			break
		}
		f.streams.pack(f.window[start:], end-start, dst)
		f.prices.learn(&f.streams)
	}
	return dst
}

// list fills matches and listed for the positions at which a match may start.
func (f *optimalFinder) list(start, end int) {
	f.matches, f.listed = f.matches[:0], append(f.listed[:0], 0)
	var long match // what is left of a match that was long enough; nothing is searched for inside it
	for at, limit := start, min(end-MinMatch+1, len(f.window)-readMargin); at < limit; at++ {
		if long.length > f.enough/4 {
			long.length--
			f.matches = append(f.matches, long)
		} else if before := len(f.matches); at > 0 {
			f.matches = f.search.find(f.matches, at, end)
			if last := len(f.matches) - 1; last >= before && f.matches[last].length >= f.enough {
				long = f.matches[last]
			}
		}
		f.listed = append(f.listed, uint32(len(f.matches)))
	}
}

// walk fills steps, from the start of the block to its end.
func (f *optimalFinder) walk(start, end int) {
	block, p := f.window[start:end], &f.prices
	f.steps = sized(f.steps, len(block)+1)
	steps := f.steps
	for i := range steps {
		steps[i].price = math.MaxUint32
	}
	steps[0] = step{price: p.run(0), first: initialFirst, second: initialSecond}

	for i := 0; i < len(block); {
		s := &steps[i]
		runPrice := p.run(s.run)
		if price := s.price - runPrice + p.run(s.run+1) + p.of[LiteralStream][block[i]]; price <= steps[i+1].price {
			steps[i+1] = step{price, 0, s.run + 1, s.first, s.second}
		}
		if i+1 >= len(f.listed) {
			i++
		} else if longest := f.tryMatches(i, start+i, end); longest >= f.enough {
			i += int(longest)
		} else {
			i++
		}
	}
}

// tryMatches offers each match at position i of the block, which is at in the window, and returns the longest length.
func (f *optimalFinder) tryMatches(i, at, end int) uint32 {
	s, offsetPrices := &f.steps[i], &f.prices.of[OffsetStream]
	longest, head := uint32(MinMatch-1), load32(f.window, at)
	for code, distance := range [...]uint32{s.first, s.second} {
		from := at - int(distance)
		if from < 0 || (load32(f.window, from)^head)<<8 != 0 {
			continue
		}
		if length := uint32(matchLength(f.window, from, at, end)); length > longest {
			f.offer(i, longest+1, match{length, distance}, offsetPrices[code])
			longest = length
		}
	}
	for _, m := range f.matches[f.listed[i]:f.listed[i+1]] {
		if m.length > longest {
			code, extraBits := offsetCode(m.distance)
			f.offer(i, longest+1, m, offsetPrices[byte(code)]+extraBits*bitPrice)
			longest = m.length
		}
	}
	return longest
}

// offer tries a match at position i with each of its lengths from shortest on.
func (f *optimalFinder) offer(i int, shortest uint32, m match, offsetPrice uint32) {
	s, p := &f.steps[i], &f.prices
	run := min(s.run, runEscape)
	base := s.price - p.ofRun[run] + offsetPrice + p.ofRun[0]
	tokenPrices := (*[1 << runShift]uint32)(p.of[TokenStream][run<<runShift:])
	second := s.first
	if m.distance == s.first {
		second = s.second
	}
	if m.length >= f.enough {
		shortest = m.length
	}
	targets := f.steps[i : i+int(m.length)+1]
	for length := shortest; int(length) < len(targets); length++ {
		price := base
		if n := length - MinMatch; n < lengthEscape {
			price += tokenPrices[n]
		} else {
			price += tokenPrices[lengthEscape] + p.extraLength(n-lengthEscape)
		}
		if t := &targets[length]; price < t.price {
			*t = step{price, length, 0, m.distance, second}
		}
	}
}

// trace follows the steps back from the block's end, and appends their sequences to dst, which is empty.
func (f *optimalFinder) trace(dst []sequence) []sequence {
	i := uint32(len(f.steps) - 1)
	for i -= f.steps[i].run; i > 0; {
		s := &f.steps[i]
		run := f.steps[i-s.length].run
		dst = append(dst, sequence{run, s.length, s.first})
		i -= s.length + run
	}
	slices.Reverse(dst)
	return dst
}
