package numbers

import (
	"encoding/binary"
	"math/bits"

	"github.com/harc-format/harc/codec/internal/sample"
)

// MayHoldNumbers rules out, in almost no time, a block that is too small or is text.
func MayHoldNumbers(block []byte) bool {
	// Taking a large block for text by mistake costs much, so that needs a second sample.
	return len(block) >= MinBlockSize && (!looksLikeText(block, 16) || len(block) >= 64<<10 && !looksLikeText(block, 64))
}

// looksLikeText judges by so many words of 8 bytes.
func looksLikeText(block []byte, words int) bool {
	// Zeros say nothing, since they pad both text and numbers.
	nonzero, unprintable, changes, jumps := 0, 0, 0, 0
	for i := range words {
		word := (*[8]byte)(block[sample.Offset(i, words, 8, len(block)):])
		previous := word[0]
		for _, b := range word {
			nonzero += int(min(b, 1))
			unprintable += int(isUnprintable[b])
			changes += int(min(b^previous, 1))
			jumps += int(byteDistances[b-previous] >> 4)
			previous = b
		}
	}
	// A dim picture or a quiet sound may have only printable bytes, but those change slowly.
	return unprintable*8 < nonzero && jumps*4 >= changes
}

var isUnprintable = func() (table [256]uint8) {
	for b := 1; b < len(table); b++ {
		if (b < ' ' || b > '~') && b != '\t' && b != '\n' && b != '\r' {
			table[b] = 1
		}
	}
	return table
}()

// Judge reports, from a sample, whether a plane is noise that no code would make much smaller. If it has runs of one byte, minRun is
// the length from which one is worth a match, and otherwise 0.
func Judge(plane []byte) (noise bool, minRun int) {
	var samples [64][sample.Width]byte
	parts := samples[:min(len(plane)/sample.Width, len(samples))]
	sample.Gather(parts, plane)
	var counts [256]uint32 // of the bytes outside runs
	n := 0
	for i := range parts {
		for part := parts[i][:]; len(part) >= 8; part = part[8:] {
			word := binary.LittleEndian.Uint64(part)
			if word == bits.RotateLeft64(word, 8) {
				continue
			}
			counts[byte(word)]++
			counts[byte(word>>8)]++
			counts[byte(word>>16)]++
			counts[byte(word>>24)]++
			counts[byte(word>>32)]++
			counts[byte(word>>40)]++
			counts[byte(word>>48)]++
			counts[byte(word>>56)]++
			n += 8
		}
	}
	pairs, equalPairs := n*(n-1), 0
	for _, count := range &counts {
		equalPairs += int(count) * (int(count) - 1)
	}
	switch {
	case n == len(parts)*sample.Width:
		// Of the pairs of random bytes, 1 in 256 are equal. With 15% more, a code saves about 1%.
		return equalPairs < pairs/256*115/100, 0
	case equalPairs < pairs/8:
		return false, 4 // since each literal takes more than three bits
	}
	return false, 8
}

// HasCommonWords reports whether some groups of four bytes are so frequent in a block that short matches may pay.
func HasCommonWords(block []byte) bool {
	const parts, partSize = 64, 64
	var seen [1 << 11]uint32
	repeats := 0
	for i := range parts {
		part := block[sample.Offset(i, parts, partSize+4, len(block))&^3:][:partSize]
		for ; len(part) > 0; part = part[4:] {
			word := binary.LittleEndian.Uint32(part)
			slot := &seen[word*0x9E3779B1>>21]
			if *slot == word {
				repeats++
			}
			*slot = word
		}
	}
	return repeats > 8
}
