package numbers

const (
	// bias is added to each byte of a difference, so that small differences of either sign have the same higher bytes.
	bias = 0x80
	// tileSize is how many numbers are worked on at a time, which keeps their carries in the fastest cache.
	tileSize = 2 << 10
	// groupSize is how many bytes of a plane a kernel takes at once.
	groupSize = 32
)

// digits is an array of numbers as planes, from the lowest byte to the highest.
type digits struct {
	planes [MaxWidth][]byte
	width  int
}

// subtract replaces each number by its biased difference from the one that stands lag places before it, if there is one.
func (n *digits) subtract(lag int) {
	var tile [tileSize]int8
	for end := len(n.planes[0]); end > lag; end -= tileSize {
		start := max(end-tileSize, lag)
		carries := tile[:end-start]
		clear(carries)
		for _, plane := range n.planes[:n.width] {
			subtractPlane(plane[start:end], plane[start-lag:end-lag], carries)
		}
	}
}

// subtractPlane subtracts one byte of each number, and replaces the carries from the byte below by those to the byte above.
// It goes backwards, since earlier may overlap values.
func subtractPlane(values, earlier []byte, carries []int8) {
	bulk := bulkSize(len(values))
	earlier, carries = earlier[:len(values)], carries[:len(values)]
	for i := len(values) - 1; i >= bulk; i-- {
		v := int(values[i]) - int(earlier[i]) + bias + int(carries[i])
		values[i], carries[i] = byte(v), int8(v>>8)
	}
	if bulk > 0 {
		subtractKernel(values[:bulk], earlier, carries)
	}
}

// sum undoes subtract. The lag is 1 or at least MinRow, which is no less than groupSize.
func (n *digits) sum(lag int) {
	var tile [tileSize]int8
	for start, count := lag, len(n.planes[0]); start < count; start += tileSize {
		end := min(start+tileSize, count)
		carries := tile[:end-start]
		clear(carries)
		for _, plane := range n.planes[:n.width] {
			if lag == 1 {
				accumulatePlane(plane[start:end], plane[start-1:end-1], carries)
			} else {
				addPlane(plane[start:end], plane[start-lag:end-lag], carries)
			}
		}
	}
}

// addPlane undoes subtractPlane, where earlier starts at least groupSize bytes before values.
func addPlane(values, earlier []byte, carries []int8) {
	bulk := bulkSize(len(values))
	if bulk > 0 {
		addKernel(values[:bulk], earlier, carries)
	}
	earlier, carries = earlier[:len(values)], carries[:len(values)]
	for i := bulk; i < len(values); i++ {
		v := int(values[i]) - bias + int(carries[i]) + int(earlier[i])
		values[i], carries[i] = byte(v), int8(v>>8)
	}
}

// accumulatePlane undoes subtractPlane, where earlier starts one byte before values.
func accumulatePlane(values, earlier []byte, carries []int8) {
	bulk := bulkSize(len(values))
	if bulk > 0 {
		accumulateKernel(values[:bulk], earlier, carries)
	}
	if bulk == len(values) {
		return
	}
	last, values, carries := earlier[bulk], values[bulk:], carries[bulk:len(values)]
	for i, digit := range values {
		v := int(digit) - bias + int(carries[i]) + int(last)
		last = byte(v)
		values[i], carries[i] = last, int8(v>>8)
	}
}

// lowerSigns rotates the highest nine bits of numbers to the left by one, given their two highest planes.
func lowerSigns(high, next []byte) {
	bulk := bulkSize(len(high))
	if bulk > 0 {
		lowerSignsKernel(high[:bulk], next)
	}
	for i := bulk; i < len(high); i++ {
		high[i], next[i] = high[i]<<1|next[i]>>7, next[i]&0x7F|high[i]&0x80
	}
}

// raiseSigns undoes lowerSigns.
func raiseSigns(high, next []byte) {
	bulk := bulkSize(len(high))
	if bulk > 0 {
		raiseSignsKernel(high[:bulk], next)
	}
	for i := bulk; i < len(high); i++ {
		high[i], next[i] = high[i]>>1|next[i]&0x80, next[i]&0x7F|high[i]<<7
	}
}
