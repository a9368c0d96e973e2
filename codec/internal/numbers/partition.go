package numbers

import (
	"math"
	"slices"
)

// plainByte is the field that stores one byte as it is.
const plainByte Field = 0

// impossible is a cost that no real one reaches, and that does not overflow when a real one is added.
const impossible = math.MaxInt32 / 2

// option is a field and its cost.
type option struct {
	cost  int
	field Field
}

// cheapestFields sets options[w-1] to the best field of w bytes that starts at a column. It may go on into the next tuple.
func (d *Detector) cheapestFields(options *[MaxWidth]option, start int) {
	stride := d.sample.stride
	for i := range options {
		options[i].cost = impossible
	}
	offer := func(cost int, f Field) {
		if o := &options[f.Width()-1]; cost < o.cost {
			*o = option{cost, f}
		}
	}
	plain := &d.predictions[0]
	offer(plain.alone[start], plainByte)
	offer(plain.little[(start+1)%stride], NewField(2, 0)|Float)
	offer(plain.big[start], NewField(2, 0)|Float|BigEndian)
	for i := 1; i < len(d.predictions); i++ {
		p := &d.predictions[i]
		little, higherBytes := p.alone[start], 0
		for width, column := 1, start; width <= min(stride, MaxWidth); width++ {
			offer(little, NewField(width, 0)|p.field)
			offer(higherBytes+p.alone[column], NewField(width, 0)|p.field|BigEndian)
			higherBytes += p.big[column]
			column++
			if column == stride {
				column = 0
			}
			little += p.little[column]
		}
	}
}

// partition sets d.fields to the cheapest division of a tuple into fields, and returns its cost and the column at which it starts.
func (d *Detector) partition() (least, lead int) {
	stride := d.sample.stride
	var cheapest [maxStride][MaxWidth]option
	for start := range stride {
		d.cheapestFields(&cheapest[start], start)
	}
	least = impossible
	// Some field starts among any MaxWidth columns.
	for first := range min(stride, MaxWidth) {
		// rest[i] is the cost of the bytes from the i-th on, and the first of their fields.
		var rest [maxStride + 1]option
		for i := stride - 1; i >= 0; i-- {
			rest[i].cost = impossible
			for w, o := range cheapest[(first+i)%stride][:min(MaxWidth, stride-i)] {
				if cost := o.cost + rest[i+w+1].cost; cost < rest[i].cost {
					rest[i] = option{cost, o.field}
				}
			}
		}
		if rest[0].cost < least {
			least, lead, d.fields = rest[0].cost, first, d.fields[:0]
			for i := 0; i < stride; i += rest[i].field.Width() {
				d.fields = append(d.fields, byte(rest[i].field))
			}
		}
	}
	return least, lead
}

// appendWidened appends the fields, and makes a float of 2 bytes into one of 8 or 4 where as many plain bytes stand below it.
// The planes stay the same, but the shape then says what the numbers most likely are.
func appendWidened(dst, fields []byte) []byte {
	float := NewField(2, 0) | Float
	for len(fields) > 0 {
		f, taken := fields[0], 1
		for _, width := range [...]int{4, 8} {
			if len(fields) < width-1 {
				break
			}
			part := fields[:width-1]
			if Field(part[width-2]) == float && allPlain(part[:width-2]) || Field(part[0]) == float|BigEndian && allPlain(part[1:]) {
				f, taken = part[0]|part[width-2]|byte(NewField(width, 0)), width-1
			}
		}
		dst, fields = append(dst, f), fields[taken:]
	}
	return dst
}

func allPlain(fields []byte) bool {
	return !slices.ContainsFunc(fields, func(f byte) bool { return Field(f) != plainByte })
}
