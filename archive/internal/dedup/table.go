package dedup

import (
	"encoding/binary"

	"github.com/harc-format/harc/archive/internal/buffer"
)

// The table has a bucket of eight slots for each cache line. A slot is a tag, which is the top 16 bits of a key, and
// below it the anchor's address plus 1. An address counts the bytes of all windows so far.
const (
	tableSize   = 32 << 20
	bucketSize  = 64
	slotSize    = 8
	addressBits = 48
	addressMask = 1<<addressBits - 1
)

// A Table maps the keys of anchors to addresses, in fixed memory. It is full after about 2 GB of windows. From then on
// each bucket keeps its lowest tags, so the anchors thin out evenly, and the oldest are as likely to stay as the newest.
// It may return a wrong address.
type Table []byte

// NewTable returns an empty table.
func NewTable() Table { return buffer.Huge(tableSize)[:tableSize] }

func (t Table) bucket(key uint64) *[bucketSize]byte {
	return (*[bucketSize]byte)(t[key%(tableSize/bucketSize)*bucketSize:])
}

// warmed is how many buckets are worth loading at once.
const warmed = 32

// warm loads the buckets of some anchors. With no branch between them, the loads wait for memory together.
func (t Table) warm(anchors []anchor) (sum byte) {
	for _, a := range anchors {
		sum += t.bucket(a.key)[0]
	}
	return sum
}

// Find returns the address of a key.
func (t Table) Find(key uint64) (address int64, found bool) {
	bucket := t.bucket(key)
	for i := 0; i < bucketSize; i += slotSize {
		switch slot := binary.LittleEndian.Uint64(bucket[i:]); {
		case slot == 0:
			return 0, false
		case (slot^key)>>addressBits == 0:
			return int64(slot&addressMask) - 1, true
		}
	}
	return 0, false
}

// Insert replaces any earlier address of the key.
func (t Table) Insert(key uint64, address int64) {
	if address >= addressMask {
		return
	}
	bucket, entry := t.bucket(key), key&^addressMask|uint64(address+1)
	place, highest := -1, entry
	for i := 0; i < bucketSize; i += slotSize {
		slot := binary.LittleEndian.Uint64(bucket[i:])
		if slot == 0 || (slot^key)>>addressBits == 0 {
			place = i
			break
		}
		if slot > highest {
			place, highest = i, slot
		}
	}
	if place >= 0 {
		binary.LittleEndian.PutUint64(bucket[place:], entry)
	}
}
