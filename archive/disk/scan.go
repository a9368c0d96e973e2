package disk

import (
	"io"
	"time"

	"github.com/harc-format/harc/archive"
	"github.com/harc-format/harc/archive/internal/unpack"
	"github.com/harc-format/harc/format"
)

func scanOptions(o archive.ReaderOptions) unpack.Options {
	return unpack.Options{
		Jobs:     affordableWorkers(o.Jobs),
		Limits:   unpack.Limits{MaxSize: o.MaxSize, MaxEntries: o.MaxEntries},
		Progress: o.Progress,
	}
}

// drain hands each batch of a scan to commit, in order. When it returns, no worker is running.
func drain(scanner *unpack.Scanner, commit func(*unpack.Batch) error) error {
	defer scanner.Close()
	for {
		batch, err := scanner.Next()
		if err == io.EOF { //nolint:errorlint // a failure of the source that wraps it is not the end
			return nil
		}
		if err == nil {
			err = commit(batch)
		}
		if err != nil {
			return err
		}
	}
}

// headerOf describes an entry to [Monitor.Entry], from its first piece.
func headerOf(it *format.Item) archive.Header {
	return archive.Header{
		Path: it.Path, Type: it.Type, Size: it.Span(), ModTime: time.Unix(it.Seconds, int64(it.Nanoseconds)),
		Mode: it.Mode, UID: it.UID, GID: it.GID, User: it.User, Group: it.Group,
		Target: it.Target, DevMajor: it.DevMajor, DevMinor: it.DevMinor,
	}
}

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
