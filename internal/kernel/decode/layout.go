package decode

import "unsafe"

// A vector holds one value for each of so many neighbouring checks of a row.
const lanes = 32

type vector [lanes]int16

// The degrees that the product kernels are unrolled for.
const (
	minProductDegree = 2
	maxProductDegree = 8
)

// slabVectors is the size of the pieces in which rows get their memory, so that a frame pays only
// for the rows that it uses.
const slabVectors = 1 << 14

// Circulant is an entry of a row: check i reads bit (i + Shift) mod lift of the column.
type Circulant struct{ Column, Shift int32 }

// edge is a circulant as positions among the beliefs. Each column is followed by a mirror of its
// first vector, so that a vector can be read from anywhere in it.
type edge struct {
	start   uint32 // of the bit that the first check reads
	end     uint32 // of the column
	wrapped uint32 // how many of the column's first bits the row reaches through the mirror
}

// at returns the beliefs that a vector of checks reads.
func (e *edge) at(beliefs []int16, firstCheck, lift int) *vector {
	position := int(e.start) + firstCheck
	if position >= int(e.end) {
		position -= lift
	}
	return (*vector)(beliefs[position:])
}

// mend makes a column and its mirror agree after the edge has written to both.
func (e *edge) mend(beliefs []int16, lift int) {
	head, mirror := beliefs[int(e.end)-lift:][:min(lift, lanes)], beliefs[e.end:]
	copy(head[:e.wrapped], mirror)
	copy(mirror, head)
}

// rowLayout places a row's state. For each vector of checks, that is their leaves' LLRs with the
// syndrome's signs, then one vector of messages for each edge. A core check has a leaf that is
// certain. Lanes beyond the lift have a leaf of 0, which makes all their messages 0.
type rowLayout struct {
	circulants   []Circulant
	edges        []edge
	fitsProducts bool
	slab, offset int
}

// Layout is what the decoders of one code share. It never changes.
type Layout struct {
	lift      int
	vectors   int // in a row
	stride    int // from one column's beliefs to the next
	punctured []bool
	coreRows  int
	rows      []rowLayout
	slabs     []int // their sizes
	maxDegree int
}

// Fits reports whether a code suits this decoder: that its blocks fill a few lanes, and that their
// padding takes no more than a few gigabytes.
func Fits(lift, rows, columns, circulants int) bool {
	return lift > 1 && (rows+2*columns+2*circulants) <= 1<<25/vectorsFor(lift)
}

func vectorsFor(lift int) int { return (lift + lanes - 1) / lanes }

// NewLayout lays out a code that [Fits]. Each row is in order of column, with shifts below lift.
func NewLayout(lift int, punctured []bool, coreRows int, rows [][]Circulant) *Layout {
	l := &Layout{lift: lift, vectors: vectorsFor(lift), punctured: punctured, coreRows: coreRows, slabs: []int{0}}
	l.stride = (l.vectors + 1) * lanes
	l.rows = make([]rowLayout, len(rows))
	total := 0
	for _, row := range rows {
		total += len(row)
	}
	edges := make([]edge, total)
	for r, circulants := range rows {
		degree := len(circulants)
		row := &l.rows[r]
		row.circulants, row.edges, edges = circulants, edges[:degree], edges[degree:]
		row.fitsProducts = lift >= lanes && degree >= minProductDegree && degree <= maxProductDegree
		for k, c := range circulants {
			row.edges[k] = l.edgeFor(c)
			if k > 0 && c.Column == circulants[k-1].Column {
				row.fitsProducts = false
			}
		}
		if l.slabs[len(l.slabs)-1] >= slabVectors {
			l.slabs = append(l.slabs, 0)
		}
		row.slab = len(l.slabs) - 1
		row.offset = l.slabs[row.slab]
		l.slabs[row.slab] += (1 + degree) * l.vectors
		l.maxDegree = max(l.maxDegree, degree)
	}
	return l
}

func (l *Layout) edgeFor(c Circulant) edge {
	column, shift := int(c.Column)*l.stride, int(c.Shift)
	return edge{
		start:   uint32(column + shift),
		end:     uint32(column + l.lift),
		wrapped: uint32(min(shift, (shift-l.lift)&(lanes-1))),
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
