package numbers

import "github.com/harc-format/harc/codec/internal/cpu"

const (
	// kernelPlanes is the most planes that a kernel takes at once.
	kernelPlanes = 8
	// spareTuples is how many tuples after its last one a kernel may read or overwrite.
	spareTuples = 2
)

// planeSet points at the planes for one call of a kernel.
type planeSet [kernelPlanes]*byte

// bulkSize returns how many of n bytes of a plane are left to a kernel.
func bulkSize(n int) int {
	if cpu.Active == cpu.Portable {
		return 0
	}
	return max(n, 0) &^ (groupSize - 1)
}

// split deals the bytes of tuples out to stride planes.
func split(planes, tuples []byte, stride int) {
	done := transposeBulk(tuples, planes, stride, false)
	count := len(tuples) / stride
	for column := range stride {
		plane := planes[column*count:][:count]
		for i, at := done, done*stride+column; i < len(plane); i, at = i+1, at+stride {
			plane[i] = tuples[at]
		}
	}
}

// join undoes split.
func join(tuples, planes []byte, stride int) {
	done := transposeBulk(tuples, planes, stride, true)
	count := len(tuples) / stride
	for column := range stride {
		plane := planes[column*count:][:count]
		for i, at := done, done*stride+column; i < len(plane); i, at = i+1, at+stride {
			tuples[at] = plane[i]
		}
	}
}

// transposeBulk splits or joins as many tuples as the kernels can, and returns their number.
func transposeBulk(tuples, planes []byte, stride int, joins bool) int {
	count := len(tuples) / stride
	bulk := bulkSize(count - spareTuples)
	switch {
	case stride == 1 && joins:
		return copy(tuples, planes)
	case stride == 1:
		return copy(planes, tuples)
	case bulk == 0:
		return 0
	}
	// A long tuple takes several calls, of which the last overlaps the one before. A short one fills the set with its last plane.
	for column := 0; column < stride; column += kernelPlanes {
		first := max(min(column, stride-kernelPlanes), 0)
		var set planeSet
		for i := range set {
			set[i] = &planes[min(first+i, stride-1)*count]
		}
		if joins {
			joinKernel(&tuples[first], &set, bulk, stride)
		} else {
			splitKernel(&tuples[first], &set, bulk, stride)
		}
	}
	return bulk
}
