//go:build !linux

package osfs

import (
	"io"
	"io/fs"
)

func (d *Dir) readNames(limit int) (l Listing, err error) {
	stream, err := d.openStream()
	if err != nil {
		return nil, err
	}
	defer stream.Close() //nolint:errcheck // only read

	const batchSize = 1024
	for len(l) <= limit {
		batch, err := stream.ReadDir(batchSize)
		for _, e := range batch {
			l = append(l, e.Name()+kindSuffixes[kindOf(e.Type())])
		}
		if err == io.EOF {
			return l, nil
		}
		if err != nil {
			return l, cause(err)
		}
	}
	return nil, ErrLongListing
}

func kindOf(typ fs.FileMode) Kind {
	switch typ {
	case 0:
		return KindRegular
	case fs.ModeSymlink:
		return KindSymlink
	}
	return KindOther
}
