package gather

import (
	"errors"

	"github.com/harc-format/harc/archive/internal/buffer"
	"github.com/harc-format/harc/archive/internal/spool"
)

var errSpool = errors.New("the temporary file cannot be used")

// supplyStep is how much memory is asked for at once, a step ahead of its use. Page faults would take longer than decoding.
const supplyStep = 8 << 20

// A store keeps the contents of files: in memory until that is full, and then in a spool. A place below the size of the
// memory is an offset in it, and the places after those are in the spool.
type store struct {
	memorySize int
	memory     []byte // allocated when it is first needed
	supplied   int    // how far its pages have been asked for
	spool      spool.Spool
}

// reset empties the store, and gives it so many bytes of memory.
func (s *store) reset(memorySize int) {
	s.memorySize, s.memory = memorySize, s.memory[:0]
	s.spool.Reset()
}

// put keeps a copy of data, and returns its place.
func (s *store) put(data []byte) (place int64, err error) {
	if used := len(s.memory); len(data) <= s.memorySize-used {
		if cap(s.memory) < s.memorySize {
			// Not from package buffer: a virtual machine can take several times as long to supply so many huge pages.
			s.memory, s.supplied = make([]byte, 0, s.memorySize), 0
		}
		if used >= s.supplied-supplyStep && used >= supplyStep/4 && s.supplied < s.memorySize {
			from := max(s.supplied, used)
			s.supplied = min(from+supplyStep, s.memorySize)
			buffer.Supply(s.memory[from:s.supplied])
		}
		s.memory = append(s.memory, data...)
		return int64(used), nil
	}
	place = int64(s.memorySize) + s.spool.Size()
	if _, err := s.spool.Write(data); err != nil {
		return 0, errSpool
	}
	return place, nil
}

// get returns the bytes at a place. If they are in the spool, it reads them into room.
func (s *store) get(place int64, size int, room *[]byte) ([]byte, error) {
	if place+int64(size) <= int64(s.memorySize) {
		return s.memory[place:][:size], nil
	}
	*room = buffer.Sized(*room, size)
	if _, err := s.spool.ReadAt(*room, place-int64(s.memorySize)); err != nil {
		return nil, errSpool
	}
	return *room, nil
}

func (s *store) close() {
	_ = s.spool.Close() // its content is no longer needed
}
