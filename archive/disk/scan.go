package disk

import (
	"cmp"

	"github.com/harc-format/harc/archive"
	"github.com/harc-format/harc/archive/internal/unpack"
)

func scanOptions(o archive.ReaderOptions) unpack.Options {
	return unpack.Options{
		Jobs:     affordableWorkers(o.Jobs),
		Limits:   unpack.Limits{MaxSize: o.MaxSize, MaxEntries: o.MaxEntries},
		Progress: o.Progress,
	}
}

// entryHeader describes to [Monitor.Entry] the entry that ends with p, or else p alone.
func entryHeader(p *unpack.Piece) archive.Header { return archive.HeaderOf(cmp.Or(p.Entry, p.Item)) }

// eachRange calls data for each run of a piece's data and hole for each hole, with their positions in the file.
func eachRange(p *unpack.Piece, data func(b []byte, at int64) error, hole func(at, size int64) error) error {
	rest, at := p.Data, p.Position
	for _, h := range p.Holes {
		if err := data(rest[:h.Data], at); err != nil {
			return err
		}
		if err := hole(at+h.Data, h.Length); err != nil {
			return err
		}
		rest, at = rest[h.Data:], at+h.Data+h.Length
	}
	return data(rest, at)
}
