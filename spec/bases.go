package spec

import (
	"maps"
	"math"
	"regexp"
)

const featureBases = 1 << 3

// bases is the other archives from which one copies. It follows section 6.2, as does the rest of this file.
type bases struct {
	folder map[string][]byte
	copied map[string]uint64
}

var baseName = regexp.MustCompile(`^[-0-9A-Z_a-z][-.0-9A-Z_a-z]{0,254}$`)

func takeBaseName(f *fields, previous string) string {
	name := f.string()
	require(baseName.MatchString(name), "E1", "a base's name is not allowed")
	require(name > previous, "E2", "the bases' names do not rise")
	return name
}

func takeBaseSources(r *record) {
	count := r.head.varint()
	require(count >= 1 && count <= 256, "E2", "a frame lists no bases or too many")
	var s source
	for range count {
		s = source{base: takeBaseName(&r.head, s.base)}
		sources := r.head.varint()
		require(sources >= 1 && sum(sources, uint64(len(r.sources))) <= 1024, "E3", "a base has no sources, or the bases have too many")
		for range sources {
			distance := r.head.varint()
			s.offset = sum(s.offset, distance)
			require(distance >= 24 && s.offset <= math.MaxInt64, "E3", "a source's offset in its base is too near the previous one, or too large")
			s.windowSize = takeWindowSize(r)
			rest := r.head.varint()
			require(rest <= 80*miB+40, "E3", "a source is said to weigh more than any frame does")
			s.weight, s.checksum = s.windowSize+rest, r.head.uint(8)
			r.sources = append(r.sources, s)
		}
	}
}

func (b *bases) countCopies(sources []source, items []item) {
	lengths := make([]uint64, len(sources))
	for _, it := range items {
		for _, c := range it.copies {
			lengths[c.source] += c.length
		}
	}
	for i, s := range sources {
		if s.base != "" {
			require(lengths[i] > 0, "E4", "no copy is from a source in a base")
			b.copied[s.base] += lengths[i]
		}
	}
}

// window returns that of a source in a base.
func (b *bases) window(s source) []byte {
	base, found := b.folder[s.base]
	require(found, "E5", "a base is missing")
	w, checksum, err := readSource(base, s.offset)
	require(err == nil, "E5", "no valid frame stands at a source's offset in its base")
	require(checksum == s.checksum, "E5", "a source in a base has another checksum")
	require(uint64(len(w.data)) == s.windowSize && w.weight == s.weight, "E5", "a source in a base has another window size or weight")
	return w.data
}

// readSource reads one frame of a base, and nothing else of it.
func readSource(base fields, offset uint64) (w window, checksum uint64, err error) {
	defer catch(&err)
	const features = featureCopies | featureNumbers | featureBases
	r := readRecord(base, min(offset, uint64(len(base))))
	if r.kind != kindFrame {
		return w, 0, &Violation{"E5", "it is another kind of record"}
	}
	takeSources(&r, features)
	header := base[offset+recordHeaderSize-8:]
	return windowOf(r, decodeBody(r.body, readTable(r), features)), header.uint(8), nil
}

// checkNight takes what may follow the pages in the page list.
func (b *bases) checkNight(f *fields) {
	listed := map[string]uint64{}
	if len(*f) > 0 {
		f.delta(0) // any time is valid
		require(len(f.string()) <= 64, "E6", "the mark of the recipients is too long")
		count, name := f.varint(), ""
		require(count <= 256, "E6", "the page list has too many bases")
		for range count {
			name = takeBaseName(f, name)
			listed[name] = f.varint()
		}
	}
	require(maps.Equal(listed, b.copied), "E7", "the page list and the frames disagree on the bases")
}
