package archive

import "github.com/harc-format/harc/archive/internal/unpack"

// ReaderOptions configure reading. The zero value uses all cores and sets no limit.
type ReaderOptions struct {
	// Jobs is the number of frames decoded at once, or 0 for one on each core.
	Jobs int
	// MaxSize limits the sum of the files' lengths, holes included, and MaxEntries the
	// number of entries. Passing one is [ErrLimit]. A seekable source is refused before
	// anything is decoded.
	MaxSize, MaxEntries int64
	// Progress is told how many bytes of the archive have been read, on the calling
	// goroutine. [Reader] does not use it.
	Progress func(bytes int64)
	// CacheSize is how many bytes of memory a [Reader] keeps for decoded frames and pages of the index, or 0 for 96 MiB.
	// The latest frame and page are kept however small it is, and each open [File] keeps the frame that it read last.
	// An archive with copies may take up to 96 MiB for the frames that they come from, so that none is decoded again and again.
	CacheSize int64
}

func (o ReaderOptions) scanning() unpack.Options {
	return unpack.Options{
		Jobs:     o.Jobs,
		Limits:   unpack.Limits{MaxSize: o.MaxSize, MaxEntries: o.MaxEntries},
		Progress: o.Progress,
	}
}
