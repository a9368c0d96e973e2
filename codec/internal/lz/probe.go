package lz

// The finder of level 1 probes a small hash table at two positions a step. It enters only those, and one more for each match.

const (
	probeBytes   = 7  // that are hashed
	probeBits    = 14 // log2 of the size of the table
	probeShift   = 8*probeBytes - probeBits
	probeSkipLog = 7 // the step grows by one for each 2^7 bytes without a match
)

// probeTable is the hash table of a probeFinder. The kernels know its layout.
type probeTable struct {
	mask    uint64 // of the entries in use
	entries [1 << probeBits]uint32
}

// swap enters a position, and returns the distance of its candidate, which is MaxWindowSize or more if it has none.
func (t *probeTable) swap(window []byte, at int) int {
	h := load64(window, at) * hashMultiplier >> (probeShift - 8)
	slot, entry := &t.entries[h>>8&t.mask%(1<<probeBits)], uint32(h)<<positionBits|uint32(at)
	distance := entry - *slot
	*slot = entry
	return int(min(distance, MaxWindowSize))
}

type probeFinder struct {
	window []byte
	table  *probeTable
	job    greedyJob
}

func (f *probeFinder) reset(window []byte) {
	if f.table == nil {
		f.table = new(probeTable)
	}
	f.window, f.table.mask = window, 1<<tableBits(window, probeBits)-1
	clear(f.table.entries[:f.table.mask+1])
}

func (f *probeFinder) parse(dst []sequence, start, end int) []sequence {
	f.job = newGreedyJob(dst, f.window, start, end)
	probeBulk(&f.job, f.table)
	return dst[:f.job.count]
}

func (f *probeFinder) finish(dst []Block, whole Block, _ bool) []Block {
	return append(dst, joinRuns(f.window, whole))
}

// probePortable is the twin of the kernels behind probeBulk.
func probePortable(j *greedyJob, t *probeTable) {
	window := j.window
	for j.at < j.limit {
		at := j.at
		here, next := t.swap(window, at), t.swap(window, at+1)
		start, distance := at, here
		switch resumes, returns := j.recentMatches(); {
		case resumes:
			start, distance = at+1, j.first
		case returns:
			distance = j.second
		case here == MaxWindowSize:
			start, distance = at+1, next
		}
		switch {
		case distance == MaxWindowSize:
			j.at += 2 + (at-j.anchor)>>probeSkipLog
		case !j.take(start, distance, shortLength(window, start, distance)):
			j.at += 2
		case j.at < j.limit:
			t.swap(window, j.at-2)
		}
	}
}
