// Package decode is the layered sum-product decoder on int16 vectors, for quasi-cyclic codes.
// Its AVX-512, AVX2, NEON and portable kernels agree bit for bit. It trusts its arguments: package ldpc
// checks them, and documents the methods.
package decode

//go:generate go run -C ../../../tools/asm ./decode -pkg decode -out ../../internal/kernel/decode/kernels_amd64.s
//go:generate go run -C ../../../tools/asm ./neon/decode ../../internal/kernel/decode

import (
	"math"

	"github.com/crossrot/crossrot/internal/bitvec"
	"github.com/crossrot/crossrot/internal/kernel"
	"github.com/crossrot/crossrot/internal/kernel/convert"
)

// rule is the arithmetic that updates a row. A leaf bounds its check's messages, so a row with weak
// leaves needs less of it.
type rule uint8

const (
	exactRule rule = iota
	mediumRule
	weakRule
)

// stride is the size of a row's state for one vector of checks: their leaves, with the syndrome's
// signs, and then their messages. A core check has a leaf that is certain. Lanes beyond the lift
// have a leaf of 0, which makes all their messages 0.
func (r rule) stride(degree int) int {
	if r == weakRule {
		return 1 + (degree+1)/2
	}
	return 1 + degree
}

// The mean magnitude of a row's leaves up to which each short cut costs no measurable efficiency.
const (
	maxWeakLeaf   = 0.45 // an SNR of −11 dB
	maxMediumLeaf = 1.45 // −2.5 dB
)

// activeRow is a row that the frame uses.
type activeRow struct {
	edges []edge
	state []vector
	rule  rule
	_     [8]byte // fills a cache line
}

// Decoder holds one frame.
type Decoder struct {
	*Layout
	kernels *kernels

	beliefs []int16 // by key bit, its channel LLR plus all messages to it
	memory  arena
	active  []activeRow
	pins    pins
	word    hardWord

	iterations              int
	pacers                  []pacer   // by active row
	due                     []int32   // room for an iteration's rows
	magnitudes, certainties []float64 // by column, when the paces were last set

	before, after []vector // of an exact row: what the edges before each edge say, and those after one
	leaves        []int16  // of a row that is being added
	bits          []byte   // of one block
}

// NewDecoder takes a kernel that [kernel.Resolve] returned.
func NewDecoder(l *Layout, k kernel.Kernel) *Decoder {
	d := &Decoder{
		Layout: l, kernels: kernelsFor(k),
		beliefs:     alignedValues(len(l.punctured) * l.stride),
		memory:      arena{slabSize: l.slabSize},
		magnitudes:  make([]float64, len(l.punctured)),
		certainties: make([]float64, len(l.punctured)),
		due:         make([]int32, sweeps*len(l.rows)),
		word:        newHardWord(l),
		before:      alignedVectors(max(1, l.maxDegree) * l.vectors),
		after:       alignedVectors(l.vectors),
		leaves:      alignedValues(l.vectors * lanes),
		bits:        make([]byte, l.vectors*lanes/8),
	}
	for v := range l.vectors {
		d.before[v] = filled(certain)
	}
	return d
}

func filled(value int16) vector { return counting(func(int) int16 { return value }) }

func counting(lane func(i int) int16) (v vector) {
	for i := range v {
		v[i] = lane(i)
	}
	return v
}

func (d *Decoder) column(c int) []int16 { return d.beliefs[c*d.stride:][:d.stride] }

// Start begins a frame on a new or wiped decoder.
func (d *Decoder) Start(soft []float32, scale float32, syndrome []byte) {
	clear(d.bits)
	for c, punctured := range d.punctured {
		if !punctured {
			column := d.column(c)
			d.quantizeBlock(column, soft, scale)
			copy(column[d.lift:], column[:min(d.lift, lanes)])
			soft = soft[d.lift:]
		}
	}
	copy(d.word.syndrome, syndrome)
	for r := range d.coreRows {
		for i := range d.lift {
			d.leaves[i] = certain * (1 - 2*int16(bitvec.Get(syndrome, r*d.lift+i)))
		}
		d.addRow()
	}
}

// Extend adds rows.
func (d *Decoder) Extend(soft []float32, scale float32, syndrome []byte) {
	for first := 0; first < len(soft); first += d.lift {
		bitvec.Copy(d.bits, 0, syndrome, first, d.lift)
		d.quantizeBlock(d.leaves, soft[first:], scale)
		d.addRow()
	}
}

// quantizeBlock takes its flips from d.bits.
func (d *Decoder) quantizeBlock(dst []int16, soft []float32, scale float32) {
	whole := d.lift &^ (lanes - 1)
	d.kernels.quantize(dst[:whole], soft[:whole], scale*one, d.bits)
	quantize(dst[whole:], soft[whole:d.lift], scale*one, d.bits[whole/8:])
}

func (d *Decoder) meanMagnitude(block []int16) float64 {
	whole := d.lift &^ (lanes - 1)
	return float64(d.kernels.magnitude(block[:whole])+magnitude(block[whole:d.lift])) / float64(one*d.lift)
}

// addRow takes its leaves from d.leaves.
func (d *Decoder) addRow() {
	layout, meanLeaf := &d.rows[len(d.active)], d.meanMagnitude(d.leaves)
	row := activeRow{edges: layout.edges}
	d.pacers = append(d.pacers, newPacer(len(d.active), meanLeaf))
	switch {
	case !layout.fitsProducts || meanLeaf > maxMediumLeaf:
		row.rule = exactRule
	case meanLeaf > maxWeakLeaf:
		row.rule = mediumRule
		d.kernels.blend(d.leaves, 0, math.MaxInt16)
	default:
		row.rule = weakRule
		d.kernels.blend(d.leaves, weakLinear, weakCurved)
	}
	stride := row.rule.stride(len(row.edges))
	row.state = d.memory.take(stride * d.vectors)
	for v := range d.vectors {
		row.state[v*stride] = vector(d.leaves[v*lanes:])
	}
	d.active = append(d.active, row)
}

// Iterate updates the rows that are due, which gets about as far as one pass over all of them.
func (d *Decoder) Iterate() {
	// A long frame's state is beyond the caches, and takes about so many rows' time to arrive.
	const rowsAhead = 2
	due := d.schedule()
	for i, r := range due {
		ahead, further := &d.active[due[min(i+rowsAhead, len(due)-1)]], due[min(i+2*rowsAhead, len(due)-1)]
		convert.Prefetch(d.active[further : further+1]) // the stream of state has pushed these out too
		convert.Prefetch(ahead.edges)
		d.update(&d.active[r], ahead)
	}
	d.restorePins()
}

func (d *Decoder) update(row, ahead *activeRow) {
	state, stride := &ahead.state[0], ahead.rule.stride(len(ahead.edges))
	switch row.rule {
	case weakRule:
		d.kernels.weakRow(d.beliefs, row.edges, row.state, d.lift, state, stride)
	case mediumRule:
		d.kernels.mediumRow(d.beliefs, row.edges, row.state, d.lift, state, stride)
	case exactRule:
		d.exactRow(row)
	}
}

// Confidence returns the mean magnitude of the beliefs, with pinned ones as 0.
func (d *Decoder) Confidence() float64 {
	sum := -float64(len(d.pins.list)) * pinned / float64(one*d.lift)
	for c := range d.punctured {
		sum += d.meanMagnitude(d.column(c))
	}
	return max(0, sum) / float64(len(d.punctured))
}

// Wipe clears everything that came from the frame.
func (d *Decoder) Wipe() {
	for _, row := range d.active {
		clear(row.state)
	}
	d.memory.reuse()
	clear(d.active)
	clear(d.pacers)
	clear(d.due)
	d.active, d.pacers = d.active[:0], d.pacers[:0]
	clear(d.beliefs)
	clear(d.before[d.vectors:])
	clear(d.after)
	clear(d.leaves)
	clear(d.bits)
	d.iterations = 0
	clear(d.certainties)
	clear(d.magnitudes)
	d.pins.wipe()
	d.word.wipe()
}
