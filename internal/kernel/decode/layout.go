package decode

// A vector holds one value for each of this many neighbouring checks of a row.
const lanes = 32

type vector [lanes]int16

// The degrees that the product kernels are unrolled for.
const (
	minProductDegree = 2
	maxProductDegree = 8
)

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

type rowLayout struct {
	circulants   []Circulant
	edges        []edge
	fitsProducts bool
}

// Layout is what the decoders of one code share. It never changes.
type Layout struct {
	lift      int
	vectors   int // in a row
	stride    int // from one column's beliefs to the next
	punctured []bool
	coreRows  int
	rows      []rowLayout
	slabSize  int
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
	l := &Layout{lift: lift, vectors: vectorsFor(lift), punctured: punctured, coreRows: coreRows}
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
		l.maxDegree = max(l.maxDegree, degree)
	}
	l.slabSize = min(max(2*exactRule.stride(l.maxDegree)*l.vectors, slabVectors), (len(rows)+total)*l.vectors)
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
