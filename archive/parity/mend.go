package parity

import (
	"cmp"
	"slices"

	"github.com/harc-format/harc/archive/internal/records"
	"github.com/harc-format/harc/archive/internal/stripe"
	"github.com/harc-format/harc/format"
)

// A stripeLoss describes a stripe that has lost more cells than it has parity cells.
type stripeLoss struct{ lost, parities int }

// mendGroups works from the last group to the first, because later groups protect
// the parity records of earlier ones.
func (r *repairer) mendGroups() error {
	groups := finder{ctx: r.ctx, view: &r.view, scanned: r.view.size, limit: r.view.size}
	for {
		l, ok, err := groups.previous()
		if err != nil || !ok {
			return err
		}
		moves := len(r.view.moves)
		if err := r.mendGroup(l); err != nil {
			return err
		}
		// Mending may uncover parity records in a part that was scanned before.
		if r.view.commit() || len(r.view.moves) > moves {
			if err := groups.learn(max(groups.scanned, l.Start-records.MaxParityFront), l.End()); err != nil {
				return err
			}
		}
	}
}

// groupMender mends the stripes of one group.
type groupMender struct {
	*repairer
	layout  stripe.Layout
	coder   *stripe.Coder
	records []byte // room for those of one stripe
}

func (r *repairer) mendGroup(l stripe.Layout) error {
	coder, err := stripe.NewCoder(&r.view, l)
	if err != nil {
		return err
	}
	m := groupMender{r, l, coder, make([]byte, l.Parities*l.RecordSize())}
	if err := m.align(); err != nil {
		return err
	}
	for s := range l.Stripes {
		if err := r.ctx.Err(); err != nil {
			return err
		}
		if err := m.mendStripe(s); err != nil {
			return err
		}
	}
	return nil
}

// mendStripe adds the patches for a stripe. One that has no parity record left is assumed to be intact. If it is not, the
// verification at the end fails.
func (m *groupMender) mendStripe(s int) error {
	if err := m.coder.Load(s); err != nil {
		return err
	}
	versions, err := m.readParity(s)
	if err != nil {
		return err
	}
	best := slices.MinFunc(versions, func(a, b version) int {
		return cmp.Compare(len(m.lostRows(a))-a.intact, len(m.lostRows(b))-b.intact)
	})
	parity, lostRows := best.cells, m.lostRows(best)
	var lostParity []int
	for index, cell := range parity {
		if cell == nil {
			lostParity = append(lostParity, index)
		}
	}
	if len(lostRows)+len(lostParity) > len(parity) {
		m.giveUp(s, lostRows, lostParity)
		return nil
	}
	if err := m.restoreRows(s, lostRows, parity); err != nil {
		return err
	}
	if !m.layout.Last {
		return nil // Its records are data of a later group, which has been mended already.
	}
	return m.restoreRecords(s, lostParity)
}

// lostRows returns the rows of the loaded stripe whose cells do not have the checksums that v gives them.
func (m *groupMender) lostRows(v version) (rows []int) {
	for row, sum := range v.sums {
		if sum != m.coder.Sums()[row] {
			rows = append(rows, row)
		}
	}
	return rows
}

// A version is those parity records of a stripe that agree on the checksums of its data cells. There are several versions
// if some records are left from an older archive, and their parity cells must not be mixed.
type version struct {
	sums   []uint32
	cells  [][]byte // the stripe's parity cells, with nil for each that this version lacks
	intact int      // how many are not nil
}

// readParity returns the versions of a stripe's parity. If no record is left, it returns one that is empty.
func (m *groupMender) readParity(s int) (versions []version, err error) {
	size := m.layout.RecordSize()
	for index := range m.layout.Parities {
		b, offset := m.records[index*size:][:size], m.layout.RecordOffset(s, index)
		if err := records.ReadFull(&m.view, b, offset); err != nil {
			return nil, err
		}
		r, err := format.ParseRecord(b, offset)
		if err != nil {
			continue
		}
		p, ok := parseParity(r, b[format.RecordHeaderSize:])
		if !ok || p.Group != m.layout.Group || p.Stripe != s || p.Index != index {
			continue
		}
		at := slices.IndexFunc(versions, func(v version) bool { return slices.Equal(v.sums, p.CellSums) })
		if at < 0 {
			at = len(versions)
			versions = append(versions, version{sums: p.CellSums, cells: make([][]byte, m.layout.Parities)})
		}
		if body := b[size-p.CellSize:]; r.CheckBody(body) == nil {
			versions[at].cells[index] = body
			versions[at].intact++
		}
	}
	if len(versions) == 0 {
		return []version{{cells: make([][]byte, m.layout.Parities)}}, nil
	}
	return versions, nil
}

func (m *groupMender) restoreRows(s int, rows []int, parity [][]byte) error {
	if len(rows) == 0 {
		return nil
	}
	if err := m.coder.Restore(rows, parity); err != nil {
		return err
	}
	for _, row := range rows {
		cell := m.coder.Cell(row)
		data, trailer := m.layout.CellSpans(s, row)
		if err := m.patch(cell[:data.Size], data.Offset); err != nil {
			return err
		}
		if err := m.patch(cell[data.Size:][:trailer.Size], trailer.Offset); err != nil {
			return err
		}
	}
	return nil
}

func (m *groupMender) restoreRecords(s int, indexes []int) error {
	if len(indexes) == 0 {
		return nil
	}
	if err := m.coder.Encode(); err != nil {
		return err
	}
	for _, index := range indexes {
		if err := m.patch(m.coder.Record(index), m.layout.RecordOffset(s, index)); err != nil {
			return err
		}
	}
	return nil
}

func (r *repairer) patch(good []byte, offset int64) error {
	changed, err := r.view.addPatch(good, offset)
	r.noteDamage(changed.Offset, changed.Size)
	return err
}

// giveUp notes the losses of a stripe that cannot be mended.
func (m *groupMender) giveUp(s int, rows, indexes []int) {
	for _, row := range rows {
		data, trailer := m.layout.CellSpans(s, row)
		m.noteDamage(data.Offset, int64(data.Size))
		m.noteDamage(trailer.Offset, int64(trailer.Size))
	}
	for _, index := range indexes {
		m.noteDamage(m.layout.RecordOffset(s, index), int64(m.layout.RecordSize()))
	}
	if lost := len(rows) + len(indexes); lost-m.layout.Parities > m.worst.lost-m.worst.parities {
		m.worst = stripeLoss{lost, m.layout.Parities}
	}
}

func (r *repairer) noteDamage(offset, size int64) {
	if size == 0 {
		return
	}
	// Joining the cells of long bursts now and then keeps the list short.
	if len(r.damaged) == cap(r.damaged) {
		r.damaged = merge(r.damaged)
		r.damaged = slices.Grow(r.damaged, len(r.damaged))
	}
	r.damaged = append(r.damaged, Range{offset, size})
}

// parseParity parses the head of r at the start of rest, if r is a parity record
// and its head is intact.
func parseParity(r format.Record, rest []byte) (format.Parity, bool) {
	if r.Kind != format.KindParity || r.HeadSize > len(rest) || r.CheckHead(rest[:r.HeadSize]) != nil {
		return format.Parity{}, false
	}
	p, err := format.ParseParity(r, rest[:r.HeadSize])
	return p, err == nil
}
