package build

import (
	"slices"

	"github.com/cespare/xxhash/v2"
)

// The kinds of record.
const (
	Frame = iota + 1
	Page
	PageList
	Parity
	Trailer
)

// The sizes of the fixed parts of an archive.
const (
	HeaderSize       = 24
	RecordHeaderSize = 40
	TrailerSize      = 64
)

// Header returns an archive's header.
func Header(version, features uint32) []byte {
	header := le.AppendUint32(le.AppendUint32([]byte("\x89HARC\r\n\x1A"), version), features)
	return le.AppendUint64(header, xxhash.Sum64(header))
}

// Record is a record. Its sizes and checksums are derived.
type Record struct {
	Kind       byte
	Head, Body []byte

	// EditHeader may change the first 32 bytes of the record header before their checksum is taken.
	EditHeader func(header []byte)
}

// At returns the record as it is stored at an offset.
func (r Record) At(offset int) []byte {
	header := []byte{0x9A, 0x68, 0x72, 0xC5, r.Kind, 0, 0, 0}
	header = le.AppendUint32(le.AppendUint32(header, uint32(len(r.Head))), uint32(len(r.Body)))
	header = le.AppendUint64(le.AppendUint64(header, xxhash.Sum64(r.Head)), xxhash.Sum64(r.Body))
	if r.EditHeader != nil {
		r.EditHeader(header)
	}
	seeded := xxhash.NewWithSeed(uint64(offset))
	_, _ = seeded.Write(header) // A hash accepts every write.
	return slices.Concat(le.AppendUint64(header, seeded.Sum64()), r.Head, r.Body)
}

// Reseal returns a copy of an archive in which the header and each record have the right checksums, as far as
// the records' sizes lead through it.
func Reseal(archive []byte) []byte {
	sealed := slices.Clone(archive)
	if len(sealed) < HeaderSize {
		return sealed
	}
	le.PutUint64(sealed[16:], xxhash.Sum64(sealed[:16]))
	for rest := sealed[HeaderSize:]; len(rest) >= RecordHeaderSize; {
		headEnd := RecordHeaderSize + uint64(le.Uint32(rest[8:]))
		end := headEnd + uint64(le.Uint32(rest[12:]))
		if end > uint64(len(rest)) {
			break
		}
		r := Record{Head: rest[RecordHeaderSize:headEnd], Body: rest[headEnd:end]}
		r.EditHeader = func(header []byte) { copy(header, rest[:8]) }
		rest = rest[copy(rest, r.At(len(sealed)-len(rest))):]
	}
	return sealed
}
