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
func subtractPlane(values, earlier []byte, carries []int8) {
	bulk := bulkSize(len(values))
	subtractPortable(values[bulk:], earlier[bulk:], carries[bulk:])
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
			values, earlier := plane[start:end], plane[start-lag:end-lag]
			bulk := bulkSize(len(values))
			switch {
			case bulk > 0 && lag == 1:
				accumulateKernel(values[:bulk], earlier, carries)
			case bulk > 0:
				addKernel(values[:bulk], earlier, carries)
			}
			addPortable(values[bulk:], earlier[bulk:], carries[bulk:])
		}
	}
}

// subtractPortable is the twin of subtractKernel. It goes backwards, since earlier may overlap values.
func subtractPortable(values, earlier []byte, carries []int8) {
	earlier, carries = earlier[:len(values)], carries[:len(values)]
	for i := len(values) - 1; i >= 0; i-- {
		v := int(values[i]) - int(earlier[i]) + bias + int(carries[i])
		values[i], carries[i] = byte(v), int8(v>>8)
	}
}

// addPortable is the twin of addKernel and accumulateKernel.
func addPortable(values, earlier []byte, carries []int8) {
	earlier, carries = earlier[:len(values)], carries[:len(values)]
	for i := range values {
		v := int(values[i]) - bias + int(carries[i]) + int(earlier[i])
		values[i], carries[i] = byte(v), int8(v>>8)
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
