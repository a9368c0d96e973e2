package huffman

// Decoder decodes streams. The zero value is ready for use. It holds only scratch space, so one Decoder serves any
// number of streams, one at a time.
type Decoder struct {
	head      head
	positions lanePositions
	scratch   decodeScratch
}

// Decode fills dst from the stream of len(dst) bytes at the start of src, and returns the size of that stream.
// An error wraps [ErrCorrupt] and leaves the content of dst undefined. The two slices must not overlap.
//
// src may go on past the stream. That has no effect on the result, and saves the decoder some care near the end.
func (d *Decoder) Decode(dst, src []byte) (used int, err error) {
	h := &d.head
	if err := h.read(src, len(dst)); err != nil {
		return 0, err
	}
	switch h.form {
	case Raw:
		copy(dst, src[h.payload:h.end])
	case Run:
		dst[0] = src[h.payload]
		for done := 1; done < len(dst); done *= 2 {
			copy(dst[done:], dst[:done])
		}
	default:
		positions := d.positions[:h.lanes]
		copy(positions, h.bounds[:])
		d.decodeLanes(dst, src, positions)
		if err := checkLaneEnds(src, positions, h.bounds[1:]); err != nil {
			return 0, err
		}
	}
	return h.end, nil
}

// buildTable returns a table for the code of the current stream, with an index of at least the given number of bits.
func (d *Decoder) buildTable(bits int) *decodeTable {
	if d.head.form == English {
		return &english().decode
	}
	d.scratch.table.fill(&d.head.code, bits)
	return &d.scratch.table
}

// checkLaneEnds checks that only padding lies between the position of each lane and its end.
func checkLaneEnds(src []byte, positions, ends []uint32) error {
	for lane, position := range positions {
		end := ends[lane]
		switch padding := end - position; {
		case position > end:
			return errLaneShort
		case padding >= 8:
			return errLaneLong
		case src[end/8-1]&(1<<padding-1) != 0:
			return errPadding
		}
	}
	return nil
}
