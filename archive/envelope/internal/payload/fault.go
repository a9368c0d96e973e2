package payload

import (
	"cmp"
	"slices"
	"sync"

	"github.com/harc-format/harc/format"
)

// Fault is a range of an age file that is not authentic. Its size is 0 where bytes are missing.
type Fault struct {
	Offset, Size int64
	Err          error
}

// Log makes a reader go on past faults, and keeps them. A chunk that is not authentic then reads as zero bytes, or is left
// out if it is the last. The zero value is empty. It is safe for concurrent use.
type Log struct {
	mu     sync.Mutex
	faults []Fault // in order; none touches another
}

// Faults returns the faults so far, in order. Neighbours are joined.
func (l *Log) Faults() []Fault {
	l.mu.Lock()
	defer l.mu.Unlock()
	return slices.Clone(l.faults)
}

// tolerate notes a fault. Without a log, it returns the fault's error.
func (l *Log) tolerate(f Fault) error {
	if l == nil {
		return f.Err
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	i, _ := slices.BinarySearchFunc(l.faults, f.Offset, func(known Fault, offset int64) int { return cmp.Compare(known.end(), offset) })
	j := i
	for ; j < len(l.faults) && l.faults[j].Offset <= f.end(); j++ {
		f = join(f, l.faults[j])
	}
	l.faults = slices.Replace(l.faults, i, j, f)
	return nil
}

func (f Fault) end() int64 { return f.Offset + f.Size }

// join returns the range of two faults that touch, with the error of the first.
func join(a, b Fault) Fault {
	if b.Offset < a.Offset {
		a, b = b, a
	}
	a.Size = max(a.end(), b.end()) - a.Offset
	return a
}

// Params say how to read the chunks of an age file.
type Params struct {
	Cipher Cipher
	Start  int64 // the offset of the first chunk in the age file
	Log    *Log  // if nil, a fault is an error
}

func (p Params) offsetOf(index int64) int64 { return p.Start + index*sealedSize }

// notAuthentic deals with a full chunk that is not authentic, and whose plaintext should have gone to dst.
func (p Params) notAuthentic(dst []byte, index int64) error {
	clear(dst[:chunkSize])
	offset := p.offsetOf(index)
	return p.Log.tolerate(Fault{offset, sealedSize, format.Errorf("", offset, "an encrypted chunk fails authentication")})
}

// extra deals with bytes that follow the last chunk.
func (p Params) extra(offset, size int64) error {
	return p.Log.tolerate(Fault{offset, size, format.Errorf("", offset, "bytes follow the last encrypted chunk")})
}

// openLast opens the chunk with which the file ends, and returns the size of its plaintext.
func (p Params) openLast(dst, sealed []byte, index int64) (int, error) {
	offset, size := p.offsetOf(index), int64(len(sealed))
	switch {
	case p.Cipher.open(dst, sealed, index, true):
		return len(sealed) - tagSize, nil
	case size == 0:
		return 0, p.cut(offset)
	case size == sealedSize && p.Cipher.open(dst, sealed, index, false):
		return chunkSize, p.cut(offset + size)
	}
	if own := p.Cipher.openPadded(dst, sealed, index); own > 0 {
		return own - tagSize, p.extra(offset+int64(own), size-int64(own))
	}
	cause := format.Errorf("", offset, "the last encrypted chunk fails authentication: it is changed or cut short")
	return 0, p.Log.tolerate(Fault{offset, size, cause})
}

func (p Params) cut(offset int64) error {
	return p.Log.tolerate(Fault{offset, 0, format.Errorf("A6", offset, "it ends before its last encrypted chunk")})
}
