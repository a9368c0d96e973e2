package disk

import (
	"cmp"
	"slices"
	"strings"

	"github.com/harc-format/harc/format"
)

// directoryLog keeps the metadata of directories until all else is done, since making a file in a directory changes its
// time and may be forbidden by its mode.
type directoryLog struct {
	paths   pathLog
	records []directoryRecord
	xattrs  [][]format.Xattr // neighbours mostly have the same, and then share one

	// unordered says that a directory may have come before its parent.
	unordered bool
}

type directoryRecord struct {
	attributes
	xattrs uint32 // index
	depth  uint32
}

func (l *directoryLog) add(path string, m metadata) {
	if len(l.xattrs) == 0 || !slices.Equal(l.xattrs[len(l.xattrs)-1], m.xattrs) {
		kept := make([]format.Xattr, len(m.xattrs))
		for i, x := range m.xattrs {
			kept[i] = format.Xattr{Name: strings.Clone(x.Name), Value: strings.Clone(x.Value)}
		}
		l.xattrs = append(l.xattrs, kept)
	}
	l.unordered = l.unordered || format.ComparePaths(path, l.paths.last) < 0
	l.paths.add(path)
	l.records = append(l.records, directoryRecord{m.attributes, uint32(len(l.xattrs) - 1), uint32(strings.Count(path, "/"))})
}

// deepestFirst returns the indexes of the directories, each before all that lie above it.
func (l *directoryLog) deepestFirst() []uint32 {
	order := make([]uint32, len(l.records))
	for i := range order {
		order[i] = uint32(len(order) - 1 - i)
	}
	if l.unordered {
		slices.SortStableFunc(order, func(a, b uint32) int { return cmp.Compare(l.records[b].depth, l.records[a].depth) })
	}
	return order
}

// finishDirectories runs after a failure too, so that what was extracted is as the archive has it.
func (x *extractor) finishDirectories() error {
	l := &x.directories
	for _, i := range l.deepestFirst() {
		if err := x.ctx.Err(); err != nil {
			return err
		}
		path, record := l.paths.at(int(i)), l.records[i]
		x.reportFailure(path, x.finishDirectory(path, &metadata{record.attributes, l.xattrs[record.xattrs]}))
	}
	return nil
}

func (x *extractor) finishDirectory(path string, m *metadata) error {
	at, err := x.lookup.find(path)
	if err != nil {
		return err
	}
	dir, err := at.dir.Open(at.name, false)
	if err != nil {
		return err
	}
	defer dir.Close() //nolint:errcheck // no data was written
	info, err := dir.Stat()
	if err != nil {
		return err
	}
	if !info.Type.IsDir() {
		return errCollision
	}
	return x.restorer.restore(dir, info, m)
}
