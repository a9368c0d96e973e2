package tar

import (
	"cmp"
	"errors"
	"fmt"
	"strings"
)

// maxRegions bounds the map of a sparse member, which is held in memory.
const maxRegions = 1 << 22

// region is a run of data in a file. What no region covers is a hole.
type region struct{ offset, size int64 }

// Where a GNU header, and each block that continues it, lists regions. The byte after
// the list says whether another block follows.
var (
	fieldRegions     = field{386, 4 * regionSize}
	fieldMoreRegions = field{0, 21 * regionSize}
)

const regionSize = 2 * 12

var errBadMap = errors.New("its map of holes is malformed")

// locateData finds where the stored bytes of the current member belong in its file. After
// errBadMap, the reader can go on to the next member.
func (r *Reader) locateData(f *headerFields, stored int64) error {
	ok := true
	if f.block[typeOffset] == typeSparse {
		// The blocks that continue this map do not count as data.
		var err error
		if ok, err = r.readGNUMap(*f.block); err != nil {
			return err
		}
	}
	if err := r.expectData(stored); err != nil {
		return err
	}
	end := r.offset + stored
	var err error
	switch paxSize := cmp.Or(f.local[keySparseRealSize], f.local[keySparseSize]); {
	case !ok:
	case f.block[typeOffset] == typeSparse:
		r.size, ok = f.number(fieldRealSize)
	case paxSize == "":
		r.size, r.regions = stored, append(r.regions, region{0, stored})
	default:
		r.size, ok = parseCount(paxSize)
		err = r.readPaxMap(f.local)
	}
	switch {
	case r.offset > r.next:
		return r.damaged("its map of holes runs into the next member")
	case err == nil && (!ok || !r.mapFits(end-r.offset)):
		return errBadMap
	}
	return err
}

// mapFits reports whether the regions are in order, inside the file, and all stored.
func (r *Reader) mapFits(stored int64) bool {
	var position int64
	for _, data := range r.regions {
		if data.offset < position || data.offset > r.size || data.size < 0 || data.size > r.size-data.offset {
			return false
		}
		position = data.offset + data.size
		stored -= data.size
	}
	return stored == 0 && r.size >= 0
}

func (r *Reader) addRegion(offset, size int64) error {
	if len(r.regions) == maxRegions {
		return r.damaged(fmt.Sprintf("it has more than %d holes", maxRegions))
	}
	r.regions = append(r.regions, region{offset, size})
	return nil
}

// readGNUMap reads all blocks of the map, and reports whether its numbers are valid.
func (r *Reader) readGNUMap(b block) (valid bool, err error) {
	valid = true
	for list := fieldRegions; ; list = fieldMoreRegions {
		end := list.offset + list.size
		for at := list.offset; at < end && b[at+regionSize/2] != 0; at += regionSize {
			offset, ok1 := b.number(field{at, regionSize / 2})
			size, ok2 := b.number(field{at + regionSize/2, regionSize / 2})
			valid = valid && ok1 && ok2
			if err := r.addRegion(offset, size); err != nil {
				return false, err
			}
		}
		if b[end] == 0 {
			return valid, nil
		}
		if err := r.readFull(b[:]); err != nil {
			return false, err
		}
	}
}

func (r *Reader) readPaxMap(records map[string]string) error {
	if records[keySparseMajor] == "1" {
		return r.readMapFromData()
	}
	for list := records[keySparseMap]; list != ""; {
		var first, second string
		first, list, _ = strings.Cut(list, ",")
		second, list, _ = strings.Cut(list, ",")
		offset, ok1 := parseCount(first)
		size, ok2 := parseCount(second)
		if !ok1 || !ok2 {
			return errBadMap
		}
		if err := r.addRegion(offset, size); err != nil {
			return err
		}
	}
	return nil
}

// readMapFromData reads a map of version 1.0: a count, then the offset and size of each
// region, a number a line, filled up to a whole block.
func (r *Reader) readMapFromData() error {
	count, err := r.readMapNumber()
	for ; count > 0 && err == nil; count-- {
		var offset, size int64
		if offset, err = r.readMapNumber(); err == nil {
			size, err = r.readMapNumber()
		}
		if err == nil {
			err = r.addRegion(offset, size)
		}
	}
	if err != nil {
		return err
	}
	return r.skip(padding(r.offset))
}

func (r *Reader) readMapNumber() (int64, error) {
	const longestLine = len("9223372036854775807\n")
	ahead, err := r.in.Peek(longestLine)
	digits, _, whole := strings.Cut(string(ahead), "\n")
	if !whole && err != nil {
		return 0, r.readFailure(err)
	}
	n, ok := parseCount(digits)
	if !ok || !whole {
		return 0, errBadMap
	}
	return n, r.skip(int64(len(digits) + 1))
}
