package archive

import (
	"github.com/harc-format/harc/archive/internal/ledger"
	"github.com/harc-format/harc/archive/internal/write"
	"github.com/harc-format/harc/format"
)

// The classes of error from reading, for [errors.Is]. The first five come as a
// [*format.Error], which has the offset and the broken rule. Errors of the source
// and of the context are returned as they are.
var (
	// ErrNotArchive means that the input is something else. If that is a tar or zip
	// archive, the error is also a [*format.ForeignError].
	ErrNotArchive = format.ErrNotArchive
	// ErrUnsupported means an unknown format version or required feature.
	ErrUnsupported = format.ErrUnsupported
	// ErrDamaged matches all damage, including the next two classes.
	ErrDamaged = format.ErrDamaged
	// ErrTruncated means that the archive ends too early.
	ErrTruncated = format.ErrTruncated
	// ErrChecksum means that a record or a file fails its checksum.
	ErrChecksum = format.ErrChecksum
	// ErrLimit means that an archive passes a limit in [ReaderOptions], or that a
	// [Writer] is asked for more than the format holds.
	ErrLimit = format.ErrLimit
)

// The reasons for which [Writer.WriteHeader] refuses an entry, for [errors.Is].
var (
	// ErrInvalidHeader means that the format cannot hold one of the fields.
	ErrInvalidHeader = write.ErrInvalidHeader
	// ErrDuplicate means that an earlier entry has the same path.
	ErrDuplicate = ledger.ErrDuplicate
	// ErrNotDirectory means that this entry or an earlier one would lie below an
	// entry that is not a directory.
	ErrNotDirectory = ledger.ErrNotDirectory
	// ErrLinkTarget means that a hard link's target is not an earlier entry, or is a
	// directory or a hard link.
	ErrLinkTarget = ledger.ErrLinkTarget
)
