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
	shared  []metadata // without the time; neighbours mostly have the same, and then share one

	// unordered says that a directory may have come before its parent.
	unordered bool
}

type directoryRecord struct {
	seconds     int64
	nanoseconds int32
	shared      uint32 // index
}

func (l *directoryLog) add(path string, m metadata) {
	record := directoryRecord{seconds: m.seconds, nanoseconds: m.nanoseconds}
	m.seconds, m.nanoseconds = 0, 0
	if n := len(l.shared); n == 0 || l.shared[n-1].attributes != m.attributes || !slices.Equal(l.shared[n-1].xattrs, m.xattrs) {
		kept := make([]format.Xattr, len(m.xattrs))
		for i, x := range m.xattrs {
			kept[i] = format.Xattr{Name: strings.Clone(x.Name), Value: strings.Clone(x.Value)}
		}
		l.shared = append(l.shared, metadata{m.attributes, kept})
	}
	record.shared = uint32(len(l.shared) - 1)
	l.unordered = l.unordered || format.ComparePaths(path, l.paths.last) < 0
	l.paths.add(path)
	l.records = append(l.records, record)
}

func (l *directoryLog) at(index uint32) (path string, m metadata) {
	record := l.records[index]
	m = l.shared[record.shared]
	m.seconds, m.nanoseconds = record.seconds, record.nanoseconds
	return l.paths.at(int(index)), m
}

// deepestFirst returns the indexes of the directories, each before all that lie above it.
func (l *directoryLog) deepestFirst() []uint32 {
	order := make([]uint32, len(l.records))
	for i := range order {
		order[i] = uint32(len(order) - 1 - i)
	}
	if l.unordered {
		depths := make([]uint16, len(order))
		for i := range depths {
			depths[i] = uint16(strings.Count(l.paths.at(i), "/"))
		}
		slices.SortStableFunc(order, func(a, b uint32) int { return cmp.Compare(depths[b], depths[a]) })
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
		path, m := l.at(i)
		x.reportFailure(path, x.finishDirectory(path, &m))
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
