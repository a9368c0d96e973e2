package format

import (
	"encoding/binary"
	"math/bits"
	"strings"

	"github.com/cespare/xxhash/v2"
)

// The archive's header (section 3).
const (
	Magic      = "\x89HARC\r\n\x1a"
	Version    = 1
	HeaderSize = 24
)

var le = binary.LittleEndian

// Features is a set of the features that an archive requires of its readers.
type Features uint32

// FeatureCopies lets a piece copy data from earlier frames (section 6.1).
const FeatureCopies Features = 1 << 1

// FeatureNumbers lets the body of a frame have blocks of numbers (section 8.3).
const FeatureNumbers Features = 1 << 2

// FeatureBases lets a piece copy data from frames of other archives (section 6.2). It needs [FeatureCopies].
const FeatureBases Features = 1 << 3

// AppendHeader appends the header of an archive that requires no feature.
func AppendHeader(dst []byte) []byte { return Features(0).AppendHeader(dst) }

// AppendHeader appends the header of an archive that requires these features.
func (f Features) AppendHeader(dst []byte) []byte {
	start := len(dst)
	dst = append(dst, Magic...)
	dst = le.AppendUint32(dst, Version)
	dst = le.AppendUint32(dst, uint32(f))
	return le.AppendUint64(dst, xxhash.Sum64(dst[start:]))
}

// CheckHeader checks the header at the start of b. If b is shorter than
// HeaderSize, it is taken to be the whole archive. Given SniffSize bytes of
// another well-known format, it returns a [*ForeignError].
//
// It refuses every feature, so that a program which does not know one cannot misread an archive.
func CheckHeader(b []byte) error { return checkHeader(b, 0) }

// ParseHeader is like [CheckHeader] for a program that handles the known features. It returns those that are required.
func ParseHeader(b []byte, known Features) (Features, error) {
	if err := checkHeader(b, known&(FeatureCopies|FeatureNumbers|FeatureBases)); err != nil {
		return 0, err
	}
	return Features(le.Uint32(b[12:])), nil
}

func checkHeader(b []byte, known Features) error {
	if len(b) == 0 {
		return Errorf("A6", 0, "it is empty")
	}
	if !strings.HasPrefix(Magic, string(b[:min(len(b), len(Magic))])) {
		return identify(b)
	}
	if len(b) < HeaderSize {
		return Errorf("A6", 0, "it ends inside the header")
	}
	if le.Uint64(b[16:]) != xxhash.Sum64(b[:16]) {
		return Errorf("A2", 0, "the header fails its checksum")
	}
	if version := le.Uint32(b[8:]); version != Version {
		return Errorf("A3", 0, "it has format version %d, and this release reads version %d", version, Version)
	}
	if features := le.Uint32(b[12:]) &^ uint32(known); features != 0 {
		return Errorf("A4", 0, "it requires the unknown feature %d", bits.TrailingZeros32(features))
	}
	if Features(le.Uint32(b[12:]))&(FeatureCopies|FeatureBases) == FeatureBases {
		return Errorf("A4", 0, "it requires the feature bases without copies")
	}
	return nil
}
