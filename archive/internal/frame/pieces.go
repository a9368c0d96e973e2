package frame

import "github.com/harc-format/harc/format"

// CheckSuccessor enforces F3 and F4 on the first item of a frame. The file that the previous frame left unfinished is
// open, as the index would have it so far, or nil.
func CheckSuccessor(open, first *format.Item) error {
	switch {
	case open == nil && first.Continued:
		return format.Errorf("F3", first.Frame, "%s: it is continued without a start", first.Path)
	case open == nil:
		return nil
	case !first.Continued:
		return UnfinishedError(open, first.Frame)
	case first.Path != open.Path || first.Position != open.Size:
		return format.Errorf("F4", first.Frame, "%s: its piece does not continue the previous frame", first.Path)
	}
	return nil
}

// UnfinishedError reports that the record at offset does not continue the open file.
func UnfinishedError(open *format.Item, offset int64) error {
	return format.Errorf("F3", offset, "%s: its last piece is missing", open.Path)
}

// Facts are the fields on which the index and the frames must agree under I2, apart from the path and the seek points.
// They are grouped by the piece that knows them.
type Facts struct {
	first struct {
		seconds, frame     int64
		nanoseconds        int32
		devMajor, devMinor uint32
		kind               format.Type
		format.Attributes
		target string
	}
	last struct {
		length   int64
		checksum uint64
	}
	all struct {
		stored int64
		sparse bool
	}
}

// FactsOf returns what an item of a page or a frame says.
func FactsOf(it *format.Item) (f Facts) {
	f.first.seconds, f.first.nanoseconds, f.first.frame = it.Seconds, it.Nanoseconds, it.Frame
	f.first.kind, f.first.Attributes, f.first.target = it.Type, it.Attributes, it.Target
	f.first.devMajor, f.first.devMinor = it.DevMajor, it.DevMinor
	f.last.length, f.last.checksum = it.Position+it.Span(), it.Checksum
	f.all.stored, f.all.sparse = it.Stored, it.Sparse
	return f
}

// CheckAgainstIndex compares all that one piece says of its entry with the index's item.
func CheckAgainstIndex(piece, entry *format.Item) error {
	said, indexed := FactsOf(piece), FactsOf(entry)
	agrees := piece.Type == entry.Type && (piece.Continued || said.first == indexed.first)
	if piece.Unfinished {
		agrees = agrees && said.last.length <= entry.Size && piece.Frame < entry.LastFrame()
	} else {
		agrees = agrees && said.last == indexed.last && piece.Frame == entry.LastFrame() && (piece.Continued || said.all == indexed.all)
	}
	if !agrees {
		return DisagreementError(entry.Path, piece.Frame)
	}
	return nil
}

// DisagreementError reports that the record at offset shows a breach of I2.
func DisagreementError(path string, offset int64) error {
	return format.Errorf("I2", offset, "%s: the index and the frames disagree about it", path)
}
