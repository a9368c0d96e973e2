package numbers

import (
	"bytes"
	"math"
	"slices"

	"github.com/harc-format/harc/codec/internal/sample"
)

// MinBlockSize is the size of the smallest block whose shape can be judged.
const MinBlockSize = 4 << 10

// Choice is a way to store a block as numbers.
type Choice struct {
	Shape
	Lead int // the bytes before the first tuple
	// These are estimates of the stored size, with this shape and with one code for all bytes.
	Size, PlainSize int
}

// Detector finds the shapes of blocks. The zero value is ready.
type Detector struct {
	rows rowFinder
	// A block is mostly like the one before it, so the last row that paid is tried first, and searches that fail become rare.
	row, rowStride             int
	rowSearches, longerStrides Backoff

	// The sample is runs of tuples, as planes of the same length. Only the tuples that are counted have a part in a cost.
	block           []byte
	stride, length  int
	runs, runLength int
	gathered        []byte
	planes, above   []byte
	counted         []uint16
	work            [3][]byte

	forms        []form
	fields, best []byte
}

// form holds the costs of all planes when their numbers are predicted in one way.
type form struct {
	field Field // the order and the flag Above
	// A byte costs alone if it is the lowest of its number. Otherwise the cost depends on the side on which the next lower byte
	// stands, but hardly on the bytes below that.
	alone, little, big [maxStride]int
}

// Forget makes the next choices independent of the blocks so far.
func (d *Detector) Forget() { d.row, d.rowSearches, d.longerStrides = 0, Backoff{}, Backoff{} }

// Choose returns the best way that it finds to store a block of at least MinBlockSize bytes as numbers, if there is any that seems
// better than one code for all bytes. The fields last until the next call.
func (d *Detector) Choose(block []byte) (best Choice, found bool) {
	d.block = block
	var strides [2]int
	for _, stride := range likelyStrides(strides[:0], block) {
		if found && !d.longerStrides.Due() {
			break
		}
		// More planes take more time, so they must give a clear gain.
		if c, ok := d.chooseFields(stride); ok && (!found || c.Size < best.Size-best.Size/128) {
			if found {
				d.longerStrides.Paid()
			}
			d.best = append(d.best[:0], c.Fields...)
			best, found = c, true
			best.Fields = d.best
		}
	}
	return best, found && (len(best.Fields) > 1 || Field(best.Fields[0]) != NewField(1, 0))
}

func (d *Detector) chooseFields(stride int) (Choice, bool) {
	if !d.takeSample(stride) {
		return Choice{}, false
	}
	d.forms = append(d.forms[:0], form{})
	d.measurePlain(&d.forms[0])
	plain, _ := d.partition()
	cost := d.addForms(0, 1, plain)
	row := 0
	if cost < plain-plain/32 {
		row = d.addRowForms(cost)
	}
	cost, lead := d.partition()
	tuples := len(d.block) / stride
	size := func(cost int) int {
		return int(int64(cost) * int64(tuples) / int64(8*bitCost*d.runs*(d.runLength-MaxOrder-1)))
	}
	const planeOverhead = 64
	return Choice{Shape{d.fields, row}, lead, size(cost) + planeOverhead*stride, size(d.mixedCost())}, true
}

// mixedCost returns the cost of the sample with one code for all its planes.
func (d *Detector) mixedCost() int {
	mixed := d.work[0][:0]
	for k, i := range d.counted {
		mixed = append(mixed, d.planes[k%d.stride*d.length+int(i)])
	}
	d.work[0] = mixed
	return d.stride * planeCost(mixed, allIndexes[:len(mixed)])
}

var allIndexes = func() (a [maxSampled]uint16) {
	for i := range a {
		a[i] = uint16(i)
	}
	return a
}()

// runStart returns the index in the block of a run's first tuple.
func (d *Detector) runStart(run int) int {
	return sample.Offset(run, d.runs, d.runLength+1, len(d.block)/d.stride)
}

// takeSample reports whether the block has enough tuples that differ.
func (d *Detector) takeSample(stride int) bool {
	tuples := len(d.block) / stride
	d.stride, d.runLength = stride, 32
	d.runs = min(max(tuples/4/d.runLength, 4), maxSampled/d.runLength, max(256/stride, 12))
	if d.runs*(d.runLength+1) > tuples {
		return false
	}
	d.length = d.runs * d.runLength
	d.planes = d.gather(d.planes, 0)

	// A tuple that repeats those before it, as a fill value does, will be part of a match.
	d.counted = d.counted[:0]
	for run := range d.runs {
		for i := run*d.runLength + MaxOrder; i < (run+1)*d.runLength-1; i++ {
			recent := d.gathered[(i-MaxOrder)*stride : (i+1)*stride]
			if recent[0] != recent[stride] || !bytes.Equal(recent[stride:], recent[:len(recent)-stride]) {
				d.counted = append(d.counted, uint16(i))
			}
		}
	}
	return len(d.counted) >= 16
}

// gather returns the planes of the tuples that stand so many before those of the sample. One more plane follows, with the first byte
// of the next tuple, because a number may lie across the end of what is taken as a tuple here.
func (d *Detector) gather(planes []byte, back int) []byte {
	size := d.length * d.stride
	planes = slices.Grow(planes[:0], size+d.length)[:size+d.length]
	d.gathered = d.gathered[:0]
	for run := range d.runs {
		start := d.runStart(run) - back
		if start >= 0 {
			d.gathered = append(d.gathered, d.block[start*d.stride:][:d.runLength*d.stride]...)
			continue
		}
		for range d.runLength * d.stride {
			d.gathered = append(d.gathered, bias) // subtracting this changes nothing, as in the first row of a block
		}
	}
	split(planes[:size], d.gathered, d.stride)
	copy(planes[size:], planes[1:d.length])
	return planes
}

func (d *Detector) plane(planes []byte, column int) []byte {
	return planes[column*d.length:][:d.length]
}

// pair returns a copy of two planes of the sample as numbers.
func (d *Detector) pair(low, high int) digits {
	d.work[0], d.work[1] = append(d.work[0][:0], d.plane(d.planes, low)...), append(d.work[1][:0], d.plane(d.planes, high)...)
	return digits{planes: [MaxWidth][]byte{d.work[0], d.work[1]}, width: 2}
}

// measurePlain fills in the form without prediction. There, the costs little and big are those of two bytes with the flag Float.
func (d *Detector) measurePlain(f *form) {
	for column := range d.stride {
		f.alone[column] = planeCost(d.plane(d.planes, column), d.counted)
	}
	floatCost := func(low, high int) int {
		// An exponent is never noise, and the byte below it nearly so.
		if noise := 7 * bitCost * len(d.counted); f.alone[high%d.stride] > noise || f.alone[low%d.stride] <= f.alone[high%d.stride] {
			return math.MaxInt32 / maxStride
		}
		n := d.pair(low, high)
		lowerSigns(n.planes[1], n.planes[0])
		return planeCost(n.planes[0], d.counted) + planeCost(n.planes[1], d.counted)
	}
	for column := range d.stride {
		f.little[(column+1)%d.stride], f.big[column] = floatCost(column, column+1), floatCost(column+1, column)
	}
}

// addForms measures the forms with these flags from an order on, for as long as each is better than the last, whose cost is given.
// It returns the cost with all forms so far.
func (d *Detector) addForms(flags Field, order, cost int) int {
	for ; order <= MaxOrder-int(flags/Above); order++ {
		d.forms = append(d.forms, form{field: NewField(1, order) | flags})
		d.measure(&d.forms[len(d.forms)-1])
		lower, _ := d.partition()
		if lower >= cost-cost/256 && order > 0 {
			d.forms = d.forms[:len(d.forms)-1]
			break
		}
		cost = lower
	}
	return cost
}

func (d *Detector) measure(f *form) {
	predicted := func(low, high int) digits {
		n := d.pair(low, high)
		if f.field.Has(Above) {
			var carries [maxSampled]int8
			subtractPlane(n.planes[0], d.plane(d.above, low), carries[:d.length])
			subtractPlane(n.planes[1], d.plane(d.above, high), carries[:d.length])
		}
		for range f.field.Order() {
			n.subtract(1)
		}
		return n
	}
	// Each pass over a plane costs the decoder time, and a sample favours some forms by chance.
	penalty := (f.field.Order() + int(f.field/Above)) * len(d.counted) * bitCost / 32
	for column := range d.stride {
		f.alone[column] = planeCost(predicted(column, column).planes[0], d.counted) + penalty
	}
	// Carries make no order out of noise.
	withCarries := func(low, high int) int {
		if alone := f.alone[high%d.stride]; alone-penalty > 15*bitCost*len(d.counted)/2 || d.stride == 1 {
			return alone + 1
		}
		return planeCost(predicted(low, high).planes[1], d.counted) + penalty
	}
	for column := range d.stride {
		f.little[(column+1)%d.stride], f.big[column] = withCarries(column, column+1), withCarries(column+1, column)
	}
}

// addRowForms adds the forms that use the row above, if any lowers the cost, and returns the length of a row.
func (d *Detector) addRowForms(cost int) int {
	pays := func(row int) bool {
		if row == 0 || row >= len(d.block)/d.stride/2 {
			return false
		}
		before := len(d.forms)
		d.above = d.gather(d.above, row)
		if d.addForms(Above, 0, cost) < cost-cost/128 {
			d.row, d.rowStride = row, d.stride
			d.rowSearches.Paid()
			return true
		}
		d.forms = d.forms[:before]
		return false
	}
	if d.rowStride == d.stride && pays(d.row) {
		return d.row
	}
	if d.rowSearches.Due() && pays(d.rows.find(d.block, d.stride)) {
		return d.row
	}
	return 0
}

// partition sets d.fields to the cheapest division of a tuple into fields, and returns its cost and the column at which it starts.
func (d *Detector) partition() (least, lead int) {
	// cheapest[c][w-1] is the best field of w bytes that starts at column c.
	type option struct {
		cost  int
		field Field
	}
	var cheapest [maxStride][MaxWidth]option
	widest := min(d.stride, MaxWidth)
	for start := range d.stride {
		options := &cheapest[start]
		offer := func(cost int, f Field) {
			if o := &options[f.Width()-1]; cost < o.cost {
				*o = option{cost, f}
			}
		}
		for i := range options {
			options[i].cost = math.MaxInt32 / 2
		}
		plain := &d.forms[0]
		offer(plain.alone[start], NewField(1, 0))
		offer(plain.little[(start+1)%d.stride], NewField(2, 0)|Float)
		offer(plain.big[start], NewField(2, 0)|Float|BigEndian)
		for i := 1; i < len(d.forms); i++ {
			f := &d.forms[i]
			little, higher := f.alone[start], 0
			for width, column := 1, start; width <= widest; width++ {
				offer(little, NewField(width, 0)|f.field)
				offer(higher+f.alone[column], NewField(width, 0)|f.field|BigEndian)
				higher += f.big[column]
				column++
				if column == d.stride {
					column = 0
				}
				little += f.little[column]
			}
		}
	}

	least = math.MaxInt32
	for first := range widest {
		// rest[i] is the cheapest way to store the bytes from the i-th on.
		var rest [maxStride + 1]option
		for i := d.stride - 1; i >= 0; i-- {
			rest[i].cost = math.MaxInt32
			for w, o := range cheapest[(first+i)%d.stride][:min(widest, d.stride-i)] {
				if cost := o.cost + rest[i+w+1].cost; cost < rest[i].cost {
					rest[i] = option{cost, o.field}
				}
			}
		}
		if rest[0].cost < least {
			least, lead, d.fields = rest[0].cost, first, d.fields[:0]
			for i := 0; i < d.stride; i += rest[i].field.Width() {
				d.fields = append(d.fields, byte(rest[i].field))
			}
		}
	}
	return least, lead
}
