package resync

import (
	"encoding/binary"
	"errors"
	"math/bits"

	"github.com/harc-format/harc/format"
)

// A header is the bytes of a record header. Its checksum has the record's offset as the seed.
type header [format.RecordHeaderSize]byte

const sumField = 32 // where the checksum stands

func (h *header) passes(offset int64) bool {
	m := h.mixed()
	return m.sum(offset) == binary.LittleEndian.Uint64(h[sumField:])
}

// parse returns the fields of the header if they are valid, whatever its checksum.
func (h header) parse() (format.Record, bool) {
	m := h.mixed()
	binary.LittleEndian.PutUint64(h[sumField:], m.sum(0))
	record, err := format.ParseRecord(h[:], 0)
	return record, !errors.Is(err, format.ErrDamaged)
}

const (
	// nearSeeds is the number of offsets around a header's position that are tried first.
	nearSeeds  = 1 << 16
	sectorSize = 512
)

// findSeed returns the offset at which the header passes, and about how many it has tried. It tries none below least.
// The header would have the offset here if it had not moved.
func (h *header) findSeed(here, least, tries int64) (offset, tried int64) {
	m, want := h.mixed(), binary.LittleEndian.Uint64(h[sumField:])
	for _, seeds := range []struct{ first, step, count int64 }{
		{least, 1, 1},
		{here - nearSeeds/2, 1, min(nearSeeds, tries)},
		{here, sectorSize, tries / 16}, // a copy that leaves out bad sectors
		{least, 1, tries},
	} {
		for i := range seeds.count {
			if offset := seeds.first + i*seeds.step; m.sum(offset) == want && offset >= least {
				return offset, tried + i
			}
		}
		tried += seeds.count
	}
	return unknown, tried
}

// The primes of XXH64.
const (
	prime1 uint64 = 0x9E3779B185EBCA87
	prime2 uint64 = 0xC2B2AE3D27D4EB4F
	prime3 uint64 = 0x165667B19E3779F9
	prime4 uint64 = 0x85EBCA77C2B2AE63
)

// mixed is the part of a header's XXH64 that does not depend on the seed: the first step of each of its four accumulators.
// With it, a seed costs a third of what a general implementation takes.
type mixed [4]uint64

func (h *header) mixed() (m mixed) {
	for i := range m {
		m[i] = binary.LittleEndian.Uint64(h[8*i:]) * prime2
	}
	m[0] += prime1
	m[0] += prime2
	m[1] += prime2
	m[3] -= prime1
	return m
}

func (m *mixed) sum(seed int64) uint64 {
	round := func(v uint64) uint64 { return bits.RotateLeft64(v, 31) * prime1 }
	a, b, c, d := round(m[0]+uint64(seed)), round(m[1]+uint64(seed)), round(m[2]+uint64(seed)), round(m[3]+uint64(seed))
	sum := bits.RotateLeft64(a, 1) + bits.RotateLeft64(b, 7) + bits.RotateLeft64(c, 12) + bits.RotateLeft64(d, 18)
	sum = (sum^round(a*prime2))*prime1 + prime4
	sum = (sum^round(b*prime2))*prime1 + prime4
	sum = (sum^round(c*prime2))*prime1 + prime4
	sum = (sum^round(d*prime2))*prime1 + prime4 + sumField
	sum = (sum ^ sum>>33) * prime2
	sum = (sum ^ sum>>29) * prime3
	return sum ^ sum>>32
}
