package spec

import "github.com/cespare/xxhash/v2"

const (
	magic    = "\x89HARC\r\n\x1A"
	syncMark = "\x9A\x68\x72\xC5"
)

const (
	headerSize       = 24
	recordHeaderSize = 40
	trailerSize      = 64
)

const (
	kindFrame = iota + 1
	kindPage
	kindPageList
	kindParity
	kindTrailer
)

type record struct {
	kind        byte
	offset, end uint64
	head, body  fields
	sources     []source // taken off the head of a frame
}

// records holds an archive's records by kind.
type records struct {
	frames, pages, parity []record
	pageList, trailer     record
}

// checkHeader follows section 3.
func checkHeader(archive fields) (features uint64) {
	present := min(len(magic), len(archive))
	require(string(archive[:present]) == magic[:present], "A1", "the magic is wrong")
	require(len(archive) >= headerSize, "A6", "the archive ends in its header")
	header := archive[8:]
	version, features, checksum := header.uint(4), header.uint(4), header.uint(8)
	require(checksum == xxhash.Sum64(archive[:16]), "A2", "the header's checksum does not match")
	require(version == 1, "A3", "the version is unknown")
	require(features&^(featureCopies|featureNumbers|featureBases) == 0, "A4", "a required feature is unknown")
	require(features&featureBases == 0 || features&featureCopies != 0, "A4", "bases are required without copies")
	return features
}

// splitRecords steps from the header to the trailer.
func splitRecords(archive []byte) (all records) {
	last := byte(kindFrame) // the kind of the last record that is not parity
	for offset := uint64(headerSize); last != kindTrailer; {
		r := readRecord(archive, offset)
		offset = r.end
		switch r.kind {
		case kindParity:
			all.parity = append(all.parity, r)
			continue
		case kindFrame:
			require(last == kindFrame, "A5", "a frame follows part of the index")
			all.frames = append(all.frames, r)
		case kindPage:
			require(last != kindPageList, "A5", "a page follows the page list")
			all.pages = append(all.pages, r)
		case kindPageList:
			require(last != kindPageList, "A5", "there are two page lists")
			all.pageList = r
		case kindTrailer:
			require(last == kindPageList, "A5", "there is no page list")
			all.trailer = r
		}
		last = r.kind
	}
	require(all.trailer.end == uint64(len(archive)), "A7", "bytes follow the trailer")
	return all
}

// readRecord follows section 4.
func readRecord(archive fields, offset uint64) record {
	f := archive[offset:]
	require(len(f) >= recordHeaderSize, "A6", "the archive ends before a record header does")
	seeded := xxhash.NewWithSeed(offset)
	_, _ = seeded.Write(f[:32]) // A hash accepts every write.

	mark, kind, reserved := f.bytes(4), f.u8(), f.uint(3)
	headSize, bodySize := f.uint(4), f.uint(4)
	headChecksum, bodyChecksum, ownChecksum := f.uint(8), f.uint(8), f.uint(8)
	require(string(mark) == syncMark, "R1", "a record has no sync mark")
	require(ownChecksum == seeded.Sum64(), "R2", "a record header's checksum does not match")
	require(kind >= kindFrame && kind <= kindTrailer, "R3", "a record's kind is unknown")
	require(reserved == 0, "R4", "a record's reserved bytes are not zero")
	require(headSize <= 32*miB && bodySize <= 32*miB, "R5", "a head or body is too large")
	require(bodySize == 0 || kind == kindFrame || kind == kindParity, "R6", "a record of this kind has no body")
	require(headSize+bodySize <= uint64(len(f)), "A6", "the archive ends in a record")

	head, body := f.bytes(headSize), f.bytes(bodySize)
	require(headChecksum == xxhash.Sum64(head), "R7", "a head's checksum does not match")
	require(bodyChecksum == xxhash.Sum64(body), "R8", "a body's checksum does not match")
	return record{kind, offset, offset + recordHeaderSize + headSize + bodySize, head, body, nil}
}
