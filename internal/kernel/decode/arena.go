package decode

import (
	"sync"
	"unsafe"
)

// slabVectors is a mebibyte.
const slabVectors = 1 << 14

// slabPool lets codes of all sizes share their memory, such as those of the odd liftings that end batches.
var slabPool = sync.Pool{New: func() any { return (*[slabVectors]vector)(alignedVectors(slabVectors)) }}

// arena hands out the rows' state in order, so that an iteration reads it as a stream, and grows by
// slabs, so that a frame pays only for the rows that it uses.
type arena struct {
	slabSize int
	slabs    [][]vector
	inUse    int
	free     []vector // of the last slab in use
}

// take returns up to slabSize vectors.
func (a *arena) take(count int) []vector {
	if len(a.free) < count {
		if a.inUse == len(a.slabs) {
			a.slabs = append(a.slabs, a.newSlab())
		}
		a.free = a.slabs[a.inUse]
		a.inUse++
	}
	taken := a.free[:count:count]
	a.free = a.free[count:]
	return taken
}

func (a *arena) newSlab() []vector {
	if a.slabSize == slabVectors {
		return slabPool.Get().(*[slabVectors]vector)[:]
	}
	return alignedVectors(a.slabSize)
}

// reuse starts over. The caller has cleared what it took.
func (a *arena) reuse() {
	if a.inUse, a.free = 0, nil; a.slabSize == slabVectors {
		for _, slab := range a.slabs {
			slabPool.Put((*[slabVectors]vector)(slab))
		}
		a.slabs = nil
	}
}

// alignedValues returns zeros that start on a cache line.
func alignedValues(count int) []int16 {
	values := make([]int16, count+lanes)
	skip := -uintptr(unsafe.Pointer(&values[0])) % unsafe.Sizeof(vector{}) / 2
	return values[skip:][:count:count]
}

func alignedVectors(count int) []vector {
	return unsafe.Slice((*vector)(alignedValues(count*lanes)), count)
}
