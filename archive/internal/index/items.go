package index

import (
	"iter"
	"runtime"
	"sort"

	"github.com/harc-format/harc/archive/internal/pipeline"
	"github.com/harc-format/harc/format"
)

// pageDecoders is enough to keep up with a caller that only prints the entries.
const pageDecoders = 2

// Items yields in path order the entry at root and those below it, or all entries if
// root is empty. An item lasts until the next is yielded. An error comes last.
func (x *Index) Items(root string) iter.Seq2[*format.Item, error] {
	inside := func(path string) bool { return path == root || Inside(path, root) }
	return func(yield func(*format.Item, error) bool) {
		var totals format.Trailer
		emit := func(items []format.Item, err error) (more bool) {
			if err != nil {
				yield(nil, err)
				return false
			}
			for i := range items {
				if !inside(items[i].Path) || !yield(&items[i], nil) {
					return false
				}
				totals.Add(items[i].Size)
			}
			return true
		}
		items, next, err := x.seek(root)
		end := next + sort.Search(len(x.pages)-next, func(i int) bool { return !inside(x.pages[next+i].First) })
		if emit(items, err) && x.eachPage(next, end, emit) && root == "" {
			emit(nil, checkTotals(x.Trailer, totals, x.trailerOffset()))
		}
	}
}

// A pageJob decodes one page ahead of its turn.
type pageJob struct {
	number int
	record format.Record
	head   []byte
	items  []format.Item
	err    error
}

// eachPage gives emit the items of a range of pages in turn, and reports whether it has accepted them all. It bypasses the
// cache, so that a listing stays small.
func (x *Index) eachPage(next, end int, emit func([]format.Item, error) bool) bool {
	if next == end {
		return true
	}
	after := x.Trailer.PageList
	if end < len(x.pages) {
		after = x.pages[end].Offset
	}
	x.File.PrefetchRecords(x.pages[next].Offset, after)

	queue := pipeline.New(min(pageDecoders, runtime.GOMAXPROCS(0), end-next), func(_ int, j *pageJob) {
		if j.err == nil {
			j.items, j.err = x.decodePage(j.items, j.number, j.record, j.head)
		}
	})
	defer queue.Stop()
	var pool pipeline.Pool[pageJob]
	for next < end || !queue.Empty() {
		for ; next < end && !queue.Full(); next++ {
			j := pool.Get()
			j.number = next
			j.record, j.head, j.err = x.readPage(j.head, next)
			if j.err != nil {
				end = next + 1
			}
			queue.Push(j)
		}
		j := queue.Pop()
		if !emit(j.items, j.err) {
			return false
		}
		pool.Put(j)
	}
	return true
}
