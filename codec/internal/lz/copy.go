package lz

// copyJob is the execution of one block's sequences, and how far it has come. The kernels know its layout.
type copyJob struct {
	window                    []byte
	literals, tokens, lengths []byte
	codes                     []byte // of the offsets, and then zeros up to a whole offsetGroup
	offsets                   []uint32
	limit                     int // the bulk loops finish no match past it; copyMargin bytes of window follow

	out                              int // index into the window
	atLiteral, atSequence, atLengths int // indexes into the streams
	first, second                    int // the recent distances
	// run and length are a sequence that has been read but not copied. The length is 0 if there is none.
	run, length int
}

func (j *copyJob) restart(out int) {
	j.out, j.atLiteral, j.atSequence, j.atLengths = out, 0, 0, 0
	j.first, j.second, j.run, j.length = initialFirst, initialSecond, 0, 0
}

// ranOff reports whether a bulk loop went past the end of the literals or the length bytes.
func (j *copyJob) ranOff() bool { return j.atLiteral > len(j.literals) || j.atLengths > len(j.lengths) }

// copyPortable executes a block's sequences until one starts before the window or ends past the limit, and leaves that one
// pending. It is the twin of the kernel behind copyBulk.
func copyPortable(j *copyJob) {
	window, tokens, literals := j.window, j.tokens, j.literals[:cap(j.literals)]
	offsets := j.offsets[:len(tokens)]
	literal, out := 0, j.out
	j.atSequence = len(tokens)
	for i, t := range tokens {
		run, length := int(t>>runShift), int(t&lengthEscape)+MinMatch
		if run == runEscape {
			run += j.extraLength()
		}
		if length == MinMatch+lengthEscape {
			length += j.extraLength()
		}
		j.resolve(offsets[i])
		to := out + run
		from := to - j.first
		if from < 0 || to+length > j.limit {
			j.atSequence, j.run, j.length = i+1, run, length
			break
		}

		if run <= 16 {
			copy16(window, out, literals, literal)
		} else {
			copy(window[out:to], literals[literal:])
		}
		literal += run
		out = to + length
		if length <= 32 && to-from >= length {
			copy16(window, to, window, from)
			copy16(window, to+16, window, from+16)
		} else {
			copyMatch(window[from:out], to-from)
		}
	}
	j.atLiteral, j.out = literal, out
}

// finish executes the rest of a block that ends at end, with every check and without margins.
func (j *copyJob) finish(end int) error {
	for j.length > 0 || j.readSequence() {
		switch {
		case j.atLengths > len(j.lengths):
			return errLengths
		case j.run > len(j.literals)-j.atLiteral:
			return errLiterals
		case j.run+j.length > end-j.out:
			return errBlockEnd
		case j.first > j.out+j.run:
			return errDistance
		}
		j.out += copy(j.window[j.out:], j.literals[j.atLiteral:j.atLiteral+j.run])
		j.atLiteral += j.run
		copyMatch(j.window[j.out-j.first:j.out+j.length], j.first)
		j.out += j.length
		j.length = 0
	}
	switch {
	case j.atLengths != len(j.lengths):
		return errLengths
	case len(j.literals)-j.atLiteral != end-j.out:
		return errBlockEnd
	}
	copy(j.window[j.out:], j.literals[j.atLiteral:])
	return nil
}

// readSequence makes the next sequence the pending one, if there is any.
func (j *copyJob) readSequence() bool {
	if j.atSequence == len(j.tokens) {
		return false
	}
	t := j.tokens[j.atSequence]
	j.run, j.length = int(t>>runShift), int(t&lengthEscape)+MinMatch
	if j.run == runEscape {
		j.run += j.extraLength()
	}
	if j.length == MinMatch+lengthEscape {
		j.length += j.extraLength()
	}
	j.resolve(j.offsets[j.atSequence])
	j.atSequence++
	return true
}

// extraLength reads one. If it is not all there, it returns 0 and leaves atLengths past the end.
func (j *copyJob) extraLength() int {
	at, b := j.atLengths, j.lengths
	if at < len(b) && b[at] != longEscape {
		j.atLengths++
		return int(b[at])
	}
	if j.atLengths += 4; j.atLengths > len(b) {
		return 0
	}
	return longEscape + int(load32(b, at)>>8)
}

// resolve updates the recent distances by an expanded offset, after which the first is the distance that it stands for.
func (j *copyJob) resolve(offset uint32) {
	distance, first, second := int(offset)-1, j.first, j.second
	if offset == 1 {
		distance = second
	}
	if offset != 0 {
		first, second = distance, first
	}
	j.first, j.second = first, second
}

// copyMatch fills span with repeats of its first distance bytes, doubling them each round.
func copyMatch(span []byte, distance int) {
	for done := distance; done < len(span); done *= 2 {
		copy(span[done:], span[:done])
	}
}

// copy16 copies through registers, where copy would call memmove because the two may overlap.
func copy16(dst []byte, to int, src []byte, from int) {
	chunk := *(*[16]byte)(src[from : from+16 : from+16])
	*(*[16]byte)(dst[to : to+16 : to+16]) = chunk
}
