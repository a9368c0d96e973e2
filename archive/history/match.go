package history

import (
	"github.com/harc-format/harc/archive/internal/dedup"
)

const (
	// neighbours is how many chunks are compared from each place where the next one is expected.
	neighbours = 16
	// trailing is how far behind the current position the search in a rewritten part of a file starts.
	trailing = 32 << 10
	nowhere  = -1
)

// A matcher finds a chunk among those of the last night and of this one, in fixed memory. It looks where the previous
// match leads it to expect the chunk, and then in a table of samples, which holds all chunks of about 20 GB.
type matcher struct {
	log    *chunkLog
	usable func(*chunk) bool
	table  dedup.Table // nil until it is first needed

	// The next chunk is expected after the latest match, as it is after an insertion, or as far on from there as the file
	// has gone since, as it is after bytes were overwritten.
	after, along expectation
	missed       int // the bytes by which along is behind
	probe        chunkReader
}

type expectation struct {
	chunkReader
	next int64
}

func newMatcher(log *chunkLog, usable func(*chunk) bool) *matcher {
	m := &matcher{log: log, usable: usable}
	m.after.log, m.along.log, m.probe.log = log, log, log
	m.expect(nowhere)
	return m
}

// expect says that the next chunk is likely to be the one with this address.
func (m *matcher) expect(address int64) { m.after.next, m.along.next, m.missed = address, address, 0 }

// find returns a chunk with this hash and length, and its address. The chunk is nil if there is none, and is usable unless
// only the table has led to it.
func (m *matcher) find(hash *chunkHash, length int) (c *chunk, address int64, err error) {
	c, address, err = m.searchNear(&m.after, hash)
	if c == nil && err == nil && m.along.next != m.after.next {
		c, address, err = m.searchNear(&m.along, hash)
	}
	if c == nil && err == nil {
		c, address, err = m.searchTable(hash)
	}
	switch {
	case err != nil:
		return nil, 0, err
	case c != nil && m.usable(c):
		m.expect(address + 1)
		return c, address, nil
	}
	return c, address, m.goAlong(length)
}

func (m *matcher) searchNear(e *expectation, hash *chunkHash) (*chunk, int64, error) {
	for address := e.next; address < e.next+neighbours; address++ {
		c, err := e.at(address)
		if c == nil || *c.hash() == *hash && !c.isHole() && m.usable(c) {
			return c, address, err
		}
	}
	return nil, 0, nil
}

func (m *matcher) searchTable(hash *chunkHash) (*chunk, int64, error) {
	if err := m.fillTable(); err != nil {
		return nil, 0, err
	}
	address, found := m.table.Find(hash.key())
	if !found {
		return nil, 0, nil
	}
	c, err := m.probe.at(address)
	if c == nil || *c.hash() != *hash || c.isHole() {
		return nil, 0, err
	}
	return c, address, nil
}

// fillTable enters the chunks of the last night, unless that has been done.
func (m *matcher) fillTable() error {
	if m.table != nil {
		return nil
	}
	m.table = dedup.NewTable()
	for address := range m.log.oldCount {
		c, err := m.probe.at(address)
		if err != nil {
			return err
		}
		if !c.isHole() && m.usable(c) {
			m.table.Insert(c.hash().key(), address)
		}
	}
	return nil
}

// goAlong notes that the file has gone on by so many bytes without a match.
func (m *matcher) goAlong(length int) error {
	m.missed += length
	for ; m.missed > trailing; m.along.next++ {
		c, err := m.along.at(m.along.next)
		if c == nil {
			m.along.next, m.missed = nowhere, 0
			return err
		}
		m.missed -= c.length()
	}
	return nil
}

// offer lets later calls of find, which must have been called before, return the chunk that is added to the log next.
func (m *matcher) offer(hash *chunkHash) { m.table.Insert(hash.key(), m.log.end()) }
