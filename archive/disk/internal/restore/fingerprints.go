package restore

// fingerprints is a set of 32-bit hashes. It takes less than half the memory of a map, which counts because it has a
// member for each entry of an archive. The zero value is empty.
type fingerprints struct {
	slots []uint32 // open addressing; the length is a power of two, and 0 marks a free slot
	count int
}

// add enters a hash, and reports whether it was there already. It takes 0 and 1 for the same.
func (s *fingerprints) add(hash uint32) (known bool) {
	if s.count >= len(s.slots)/4*3 {
		s.grow()
	}
	hash = max(hash, 1)
	slot := s.slotOf(hash)
	if *slot == hash {
		return true
	}
	*slot = hash
	s.count++
	return false
}

// slotOf returns the slot that has a hash, or else the free one where it belongs.
func (s *fingerprints) slotOf(hash uint32) *uint32 {
	for at, mask := hash, uint32(len(s.slots)-1); ; at++ {
		if slot := &s.slots[at&mask]; *slot == hash || *slot == 0 {
			return slot
		}
	}
}

func (s *fingerprints) grow() {
	const firstSize = 64
	old := s.slots
	s.slots = make([]uint32, max(2*len(old), firstSize))
	for _, hash := range old {
		if hash != 0 {
			*s.slotOf(hash) = hash
		}
	}
}
