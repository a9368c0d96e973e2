package numbers

// MinBlockSize is the size of the smallest block whose shape can be judged.
const MinBlockSize = 4 << 10

// Choice is a way to store a block as numbers.
type Choice struct {
	Shape
	Lead int // the bytes before the first tuple
	// These are estimates of the stored size, with this shape and with one code for all bytes.
	Size, PlainSize int
}

// Detector finds the shapes of blocks. It takes the likely strides from the block's bytes, measures on a sample what each plane would
// cost with each prediction, and then divides the tuple into the fields that cost least. The zero value is ready.
type Detector struct {
	sample      tupleSample
	predictions []prediction
	fields      []byte // of the last partition
	best        []byte

	// A block is mostly like the one before it. So the last row that paid is tried first, and searches that fail become rare.
	rows                       rowFinder
	row, rowStride             int
	rowSearches, longerStrides Backoff
}

// Forget makes the next choices independent of the blocks so far.
func (d *Detector) Forget() { d.row, d.rowSearches, d.longerStrides = 0, Backoff{}, Backoff{} }

// Choose returns the best way that it finds to store a block of at least MinBlockSize bytes as numbers, if it finds any. The fields
// last until the next call.
func (d *Detector) Choose(block []byte) (best Choice, found bool) {
	var strides [2]int
	for _, stride := range likelyStrides(strides[:0], block) {
		if found && !d.triesLonger(best, stride) {
			break
		}
		if !d.sample.take(block, stride) {
			continue
		}
		c := d.chooseFields()
		// More planes take more time, so they must give a clear gain.
		if found && c.Size >= best.Size-best.Size/100 {
			break
		}
		if found {
			d.longerStrides.Paid()
		}
		best, found = c, true
		d.best = appendWidened(d.best[:0], c.Fields)
		best.Fields = d.best
	}
	return best, found && (len(best.Fields) > 1 || Field(best.Fields[0]) != plainByte)
}

// triesLonger reports whether a second, longer stride is worth measuring.
func (d *Detector) triesLonger(best Choice, stride int) bool {
	switch {
	case best.Size >= best.PlainSize-best.PlainSize/32:
		return true // the shorter one is hardly better than a single plane
	case !best.HasDifferences() && stride > maxStride/2:
		return false // weights are often alike at some long lag, to no use
	}
	return d.longerStrides.Due()
}

// chooseFields returns the best choice for the stride of the sample.
func (d *Detector) chooseFields() Choice {
	s := &d.sample
	d.predictions = append(d.predictions[:0], prediction{})
	s.measurePlain(&d.predictions[0])
	plain, _ := d.partition()
	row := 0
	if cost := d.addPredictions(0, 1, plain); cost < plain-plain/32 {
		row = d.addRowPredictions(cost)
	}
	cost, lead := d.partition()
	const planeOverhead = 64 // a header, code lengths and lane sizes
	return Choice{Shape{d.fields, row}, lead, s.sizeOf(cost) + planeOverhead*s.stride, s.sizeOf(s.mixedCost())}
}

// addPredictions adds those with these flags from an order on, for as long as each lowers the cost, and returns the new cost.
func (d *Detector) addPredictions(flags Field, order, cost int) int {
	for ; order <= MaxOrder; order++ {
		p := prediction{field: NewField(1, order) | flags}
		if p.passes() > MaxOrder {
			break
		}
		d.sample.measure(&p)
		d.predictions = append(d.predictions, p)
		lower, _ := d.partition()
		// The row above often pays only together with an order.
		if lower >= cost-cost/256 && order > 0 {
			d.predictions = d.predictions[:len(d.predictions)-1]
			break
		}
		cost = lower
	}
	return cost
}

// addRowPredictions adds those that use the row above, if any lowers the cost, and returns the length of a row.
func (d *Detector) addRowPredictions(cost int) int {
	s := &d.sample
	pays := func(row int) bool {
		if row == 0 || row >= s.tuples()/2 {
			return false
		}
		before := len(d.predictions)
		s.takeAbove(row)
		if d.addPredictions(Above, 0, cost) >= cost-cost/128 {
			d.predictions = d.predictions[:before]
			return false
		}
		d.row, d.rowStride = row, s.stride
		d.rowSearches.Paid()
		return true
	}
	if d.rowStride == s.stride && pays(d.row) || d.rowSearches.Due() && pays(d.rows.find(s.block, s.stride)) {
		return d.row
	}
	return 0
}
