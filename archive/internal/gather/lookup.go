package gather

import (
	"cmp"
	"io/fs"
	"iter"
	"slices"
	"strings"

	"github.com/harc-format/harc/archive/internal/index"
	"github.com/harc-format/harc/format"
)

const (
	// listSize bounds the memory for the files that are looked up ahead of their turn.
	listSize = 96 << 20
	// fileOverhead is what one of them takes beside three copies of its path.
	fileOverhead = 450
)

// lookUp yields the files with these paths, a list at a time. With an error come the files before the one that it concerns.
func lookUp(x *index.Index, paths iter.Seq[string]) iter.Seq2[[]File, error] {
	return func(yield func([]File, error) bool) {
		var files []File
		size := 0
		for path := range paths {
			files = append(files, File{Path: path})
			size += fileOverhead + 3*len(path)
			if size < listSize {
				continue
			}
			if !yield(findEntries(x, files)) {
				return
			}
			files, size = nil, 0
		}
		yield(findEntries(x, files))
	}
}

// findEntries gives the files their entries, up to the first that has none. It goes through the index in path order,
// once for the paths and once for the targets of hard links, so that no page is decoded more often than that.
func findEntries(x *index.Index, files []File) (_ []File, firstErr error) {
	found := len(files)
	visit := func(numbers []int, key func(*File) string, find func(*File) (*format.Item, error)) (links []int) {
		slices.SortFunc(numbers, func(a, b int) int { return format.ComparePaths(key(&files[a]), key(&files[b])) })
		for _, i := range numbers {
			if i >= found {
				continue
			}
			it, err := find(&files[i])
			if it == nil {
				found, firstErr = i, &fs.PathError{Op: "open", Path: files[i].Path, Err: cmp.Or(err, fs.ErrNotExist)}
				continue
			}
			entry := *it // the original would keep its whole page in memory
			entry.Path, entry.Target = strings.Clone(it.Path), strings.Clone(it.Target)
			files[i].Entry = &entry
			if it.Type == format.TypeHardLink {
				links = append(links, i)
			}
		}
		return links
	}
	all := make([]int, len(files))
	for i := range all {
		all[i] = i
	}
	links := visit(all, func(f *File) string { return f.Path }, func(f *File) (*format.Item, error) { return x.Lookup(f.Path) })
	visit(links, func(f *File) string { return f.Entry.Target }, func(f *File) (*format.Item, error) { return x.Resolve(f.Entry) })
	return files[:found], firstErr
}
