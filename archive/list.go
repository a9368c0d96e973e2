package archive

import (
	"context"
	"errors"
	"io"
	"iter"

	"github.com/harc-format/harc/archive/internal/index"
	"github.com/harc-format/harc/archive/internal/records"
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
			if !yield(headerOf(it), nil) {
				return errStopped
			}
			return ctx.Err()
		}
		var err error
		if file := records.Seekable(r); file != nil {
			err = listFile(records.File{SectionReader: file}, visit)
		} else {
			err = listPipe(ctx, r, visit)
		}
		if err != nil && !errors.Is(err, errStopped) {
			yield(Header{}, err)
		}
	}
}

func listFile(file records.File, visit func(*format.Item) error) error {
	x, err := index.Open(file)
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

func listPipe(ctx context.Context, src io.Reader, visit func(*format.Item) error) error {
	var checker index.Checker
	return records.Walk(ctx, src, func(r format.Record, head, _ []byte) error {
		items, err := checker.Record(r, head)
		for i := 0; i < len(items) && err == nil; i++ {
			err = visit(&items[i])
		}
		return err
	})
}
