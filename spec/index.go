package spec

import (
	"math"
	"slices"
	"strings"
)

type seekPoint struct{ frame, position uint64 }

// pageSummary is what the page list says of a page.
type pageSummary struct {
	offset, items uint64
	firstPath     string
}

// comparePaths gives path order. No path holds a zero byte, so one can stand for the slash.
func comparePaths(a, b string) int {
	return strings.Compare(strings.ReplaceAll(a, "/", "\x00"), strings.ReplaceAll(b, "/", "\x00"))
}

// checkIndex follows section 7.
func checkIndex(all records, entries []*framed, features uint64, others *bases) {
	var index []item
	var pages []pageSummary
	for _, r := range all.pages {
		items := readTable(r)
		index = append(index, items...)
		pages = append(pages, pageSummary{r.offset, uint64(len(items)), items[0].Path})
	}
	for i := 1; i < len(index); i++ {
		require(comparePaths(index[i-1].Path, index[i].Path) < 0, "I1", "the index is not in path order")
	}
	require(len(index) == len(entries), "I2", "the index and the frames differ in their number of entries")
	for i, e := range inPathOrder(entries) {
		require(index[i].Metadata == e.Metadata, "I2", "the index and the frames disagree on an entry")
		require(index[i].frame == e.frame, "I2", "the index names the wrong frame for an entry")
		checkSeekPoints(index[i].points, e.continuations)
	}
	rest := checkPageList(all.pageList.head, pages)
	if features&featureBases != 0 {
		others.checkNight(&rest)
	}
	require(len(rest) == 0, "I5", "the page list does not fill its head")
	checkTrailer(all, entries)
}

func takePageExtras(extras *fields, it *item, previousFrame uint64) {
	it.frame = extras.delta(previousFrame)
	if it.Type != File {
		return
	}
	require(it.Length <= math.MaxInt64, "F7", "a file is too long")
	count := extras.varint()
	require(count <= 65536, "I3", "a file has too many seek points")
	point := seekPoint{frame: it.frame}
	for range count {
		frameStep, positionStep := extras.varint(), extras.varint()
		require(frameStep >= 1 && positionStep >= 1, "I3", "a seek point does not advance")
		point = seekPoint{sum(point.frame, frameStep), sum(point.position, positionStep)}
		it.points = append(it.points, point)
	}
}

// checkSeekPoints relies on both lists rising.
func checkSeekPoints(points, continuations []seekPoint) {
	for _, point := range points {
		i := slices.Index(continuations, point)
		require(i >= 0, "I4", "a seek point is not a continued piece of its file")
		continuations = continuations[i+1:]
	}
	require(len(continuations) == 0, "I4", "a file's last piece has no seek point")
}

func checkPageList(head fields, pages []pageSummary) (rest fields) {
	require(head.varint() == uint64(len(pages)), "I5", "the page list has the wrong number of pages")
	var listed pageSummary
	for _, page := range pages {
		listed = pageSummary{sum(listed.offset, head.varint()), head.varint(), head.string()}
		require(listed == page, "I5", "the page list describes a page wrongly")
	}
	return head
}

func checkTrailer(all records, entries []*framed) {
	head := all.trailer.head
	require(len(head) == 24, "I6", "the trailer's head has the wrong size")
	pageList, count, length := head.uint(8), head.uint(8), head.uint(8)
	require(count <= math.MaxUint32, "I7", "there are too many entries")
	var total uint64
	for _, e := range entries {
		total = sum(total, e.Length)
	}
	require(pageList == all.pageList.offset, "I6", "the trailer has the wrong offset for the page list")
	require(count == uint64(len(entries)), "I6", "the trailer has the wrong number of entries")
	require(length == min(total, math.MaxInt64), "I6", "the trailer has the wrong sum of lengths")
}
