package archive

import (
	"context"
	"errors"
	"io"
	"iter"

	"github.com/harc-format/harc/archive/internal/index"
	"github.com/harc-format/harc/archive/internal/records"
	"github.com/harc-format/harc/archive/source"
	"github.com/harc-format/harc/format"
)

// errStopped ends a walk whose consumer wants no more.
var errStopped = errors.New("stopped")

// List yields the entries of the archive r in path order, in which everything below a
// directory follows it directly. An error comes last.
//
// If r can seek, only the index is read. Otherwise the frames are checked against
// their checksums and skipped. Neither decodes any file.
func List(ctx context.Context, r io.Reader) iter.Seq2[Header, error] {
	return func(yield func(Header, error) bool) {
		visit := func(it *format.Item) error {
			if !yield(HeaderOf(it), nil) {
				return errStopped
			}
			return ctx.Err()
		}
		var err error
		if src := source.New(ctx, r); src.Seekable() {
			err = listFile(src, visit)
		} else {
			err = listPipe(src, visit)
		}
		if err != nil && !errors.Is(err, errStopped) {
			yield(Header{}, err)
		}
	}
}

func listFile(src *source.Source, visit func(*format.Item) error) error {
	x, err := index.Open(src)
	if err != nil {
		return err
	}
	for it, err := range x.Items("") {
		if err == nil {
			err = visit(it)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func listPipe(src *source.Source, visit func(*format.Item) error) error {
	var checker index.Checker
	return records.Walk(src, func(r *records.Record) error {
		items, err := checker.Record(r)
		for i := 0; i < len(items) && err == nil; i++ {
			err = visit(&items[i])
		}
		return err
	})
}
