package format

import (
	"bytes"
	"fmt"

	"github.com/cespare/xxhash/v2"
)

// Records (section 4).
const (
	SyncMark         = "\x9a\x68\x72\xc5"
	RecordHeaderSize = 40
	MaxPartSize      = 32 << 20 // of a record's head, and of its body
)

// Kind says what a record holds.
type Kind uint8

// The kinds of record.
const (
	KindFrame Kind = 1 + iota
	KindPage
	KindPageList
	KindParity
	KindTrailer
)

func (k Kind) String() string {
	if k < KindFrame || k > KindTrailer {
		return fmt.Sprintf("record of kind %d", uint8(k))
	}
	return [...]string{"frame", "index page", "page list", "parity record", "trailer"}[k-KindFrame]
}

// Record is a record header, together with its place in the archive.
type Record struct {
	Offset             int64
	Kind               Kind
	HeadSize, BodySize int
	HeadSum, BodySum   uint64
}

// NewRecord describes a head and a body. The caller sets Offset once it is
// known, so the checksums can be taken ahead of time.
func NewRecord(kind Kind, head, body []byte) Record {
	return Record{
		Kind:     kind,
		HeadSize: len(head), HeadSum: xxhash.Sum64(head),
		BodySize: len(body), BodySum: xxhash.Sum64(body),
	}
}

// Size returns the number of bytes in the record header, head and body.
func (r Record) Size() int { return RecordHeaderSize + r.HeadSize + r.BodySize }

// End returns the offset that follows the record.
func (r Record) End() int64 { return r.Offset + int64(r.Size()) }

// Append appends the record header.
func (r Record) Append(dst []byte) []byte {
	start := len(dst)
	dst = append(dst, SyncMark...)
	dst = append(dst, byte(r.Kind), 0, 0, 0)
	dst = le.AppendUint32(dst, uint32(r.HeadSize))
	dst = le.AppendUint32(dst, uint32(r.BodySize))
	dst = le.AppendUint64(dst, r.HeadSum)
	dst = le.AppendUint64(dst, r.BodySum)
	return le.AppendUint64(dst, seededSum(dst[start:], r.Offset))
}

// ParseRecord parses the record header at the start of b, which is at offset.
// If b is shorter than RecordHeaderSize, the archive is taken to end with it.
func ParseRecord(b []byte, offset int64) (Record, error) {
	switch {
	case len(b) < RecordHeaderSize:
		return Record{}, Errorf("A6", offset, "it ends before its trailer")
	case string(b[:len(SyncMark)]) != SyncMark:
		return Record{}, Errorf("R1", offset, "no record starts here")
	case !sumPasses(b, offset):
		return Record{}, Errorf("R2", offset, "a record header fails its checksum")
	}
	kind, headSize, bodySize := Kind(b[4]), le.Uint32(b[8:]), le.Uint32(b[12:])
	switch {
	case kind < KindFrame || kind > KindTrailer:
		return Record{}, Errorf("R3", offset, "unknown %v", kind)
	case b[5]|b[6]|b[7] != 0:
		return Record{}, Errorf("R4", offset, "the reserved bytes of a record header are not zero")
	case headSize > MaxPartSize || bodySize > MaxPartSize:
		return Record{}, Errorf("R5", offset, "the %v has a head of %d and a body of %d bytes; the limit is %d", kind, headSize, bodySize, MaxPartSize)
	case bodySize != 0 && kind != KindFrame && kind != KindParity:
		return Record{}, Errorf("R6", offset, "the %v has a body", kind)
	}
	return Record{
		Offset: offset, Kind: kind,
		HeadSize: int(headSize), HeadSum: le.Uint64(b[16:]),
		BodySize: int(bodySize), BodySum: le.Uint64(b[24:]),
	}, nil
}

// FindRecord returns the index of the first whole record header in b that passes
// its checksum, or -1. The first byte of b is at offset. It takes linear time.
func FindRecord(b []byte, offset int64) int {
	for at := 0; ; at++ {
		skip := bytes.Index(b[at:], []byte(SyncMark))
		at += skip
		if skip < 0 || len(b)-at < RecordHeaderSize {
			return -1
		}
		if sumPasses(b[at:], offset+int64(at)) {
			return at
		}
	}
}

// CheckHead checks the record's head against its checksum.
func (r Record) CheckHead(head []byte) error {
	if xxhash.Sum64(head) != r.HeadSum {
		return Errorf("R7", r.Offset, "the head of the %v fails its checksum", r.Kind)
	}
	return nil
}

// CheckBody checks the record's body, even an empty one, against its checksum.
func (r Record) CheckBody(body []byte) error {
	if xxhash.Sum64(body) != r.BodySum {
		return Errorf("R8", r.Offset, "the body of the %v fails its checksum", r.Kind)
	}
	return nil
}

func sumPasses(recordHeader []byte, offset int64) bool {
	return le.Uint64(recordHeader[32:]) == seededSum(recordHeader[:32], offset)
}

func seededSum(b []byte, offset int64) uint64 {
	var digest xxhash.Digest
	digest.ResetWithSeed(uint64(offset))
	_, _ = digest.Write(b) // never fails
	return digest.Sum64()
}
