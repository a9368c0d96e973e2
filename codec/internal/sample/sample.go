// Package sample chooses the places at which the encoder looks when it judges a block without reading all of it.
//
// Places at a fixed stride would all fall on the same field of records or pages whose size divides that stride. So the block
// is divided into equal shares, and each share is sampled at a place that looks random, but is the same on every run.
package sample

// Offset returns where sample i of count starts, in a block of the given size. Each sample has width bytes and stays inside its
// share, so count*width must be at most size.
func Offset(i, count, width, size int) int {
	share := uint64(size) << 16 / uint64(count)
	start, end := uint64(i)*share>>16, uint64(i+1)*share>>16
	return int(start + (end-start-uint64(width)+1)*uint64(scramble(uint32(i)))>>32)
}

// scramble maps neighbouring numbers to unrelated ones.
func scramble(x uint32) uint32 {
	x = (x + 1) * 0x9E3779B1
	return (x ^ x>>15) * 0x2C1B3C6D
}

// Width is the size of each sample that Gather takes. Narrower ones would take more cache misses for as many bytes.
const Width = 32

// Gather fills dst with samples from all over data. Copying them all before any is looked at lets the cache misses overlap.
func Gather(dst [][Width]byte, data []byte) {
	for i := range dst {
		bytes := [Width]byte(data[Offset(i, len(dst), Width, len(data)):])
		dst[i] = bytes
	}
}

// Histogram returns how often each byte value occurs in the samples.
func Histogram(samples [][Width]byte) (counts [256]uint32) {
	for i := range samples {
		for b := samples[i][:]; len(b) >= 8; b = b[8:] {
			counts[b[0]]++
			counts[b[1]]++
			counts[b[2]]++
			counts[b[3]]++
			counts[b[4]]++
			counts[b[5]]++
			counts[b[6]]++
			counts[b[7]]++
		}
	}
	return counts
}
