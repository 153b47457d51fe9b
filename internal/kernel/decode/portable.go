package decode

import (
	"encoding/binary"
	"math"

	"github.com/crossrot/crossrot/internal/bitvec"
)

// kernels are the inner loops. Every set gives the same results as the portable one in this file.
type kernels struct {
	weakRow, mediumRow func(beliefs []int16, edges []edge, row []vector, lift int)
	gather             func(after, before []vector, beliefs []int16, e *edge, messages []vector, stride, lift int)
	scatter            func(after, before []vector, beliefs []int16, e *edge, messages []vector, stride, lift int)

	// These take whole vectors only.
	quantize  func(dst []int16, soft []float32, scale float32, flips []byte)
	blend     func(values []int16, linear, curved int16)
	signs     func(dst []byte, values []int16)
	magnitude func(values []int16) uint64
}

var portable = kernels{weakRow, mediumRow, gather, scatter, quantize, blend, signs, magnitude}

// weakRow updates a row whose leaves say so little that each message is close to the leaf's LLR
// times the product of the other bits' tanh. It needs minProductDegree to maxProductDegree edges in
// different columns, and a lift of at least lanes.
func weakRow(beliefs []int16, edges []edge, row []vector, lift int) {
	productRow(beliefs, edges, row, lift, false)
}

// mediumRow is weakRow for stronger leaves: the row holds their tanh, and a message is the atanh of a product.
func mediumRow(beliefs []int16, edges []edge, row []vector, lift int) {
	productRow(beliefs, edges, row, lift, true)
}

func productRow(beliefs []int16, edges []edge, row []vector, lift int, medium bool) {
	var inputs, tanh, products [maxProductDegree]vector
	last := len(edges) - 1
	for first := 0; len(row) > 0; first, row = first+lanes, row[1+len(edges):] {
		messages := row[1:]
		products[0] = row[0]
		for k := range edges {
			inputs[k].setDifference(edges[k].at(beliefs, first, lift), &messages[k])
			tanh[k].setTanhHalf(&inputs[k])
			if k < last {
				products[k+1].setProduct(&products[k], &tanh[k])
			}
		}
		after := &tanh[last]
		for k := last - 1; k >= 0; k-- {
			products[k].setProduct(&products[k], after)
			if k > 0 {
				after.setProduct(after, &tanh[k])
			}
		}
		for k := range edges {
			if messages[k] = products[k]; medium {
				messages[k].setTwiceAtanh(&products[k])
			}
			edges[k].at(beliefs, first, lift).setSum(&inputs[k], &messages[k])
		}
	}
	for k := range edges {
		edges[k].mend(beliefs, lift)
	}
}

func (v *vector) setSum(a, b *vector) {
	for i := range v {
		v[i] = add(a[i], b[i])
	}
}

func (v *vector) setDifference(a, b *vector) {
	for i := range v {
		v[i] = subtract(a[i], b[i])
	}
}

func (v *vector) setProduct(a, b *vector) {
	for i := range v {
		v[i] = multiply(a[i], b[i])
	}
}

func (v *vector) setTanhHalf(a *vector) {
	for i := range v {
		v[i] = tanhHalf(a[i])
	}
}

func (v *vector) setTwiceAtanh(a *vector) {
	for i := range v {
		v[i] = twiceAtanh(a[i])
	}
}

// gather is one edge of an exact row's first pass: after is before, with the edge's bits added in.
// The edge's messages are stride vectors apart.
func gather(after, before []vector, beliefs []int16, e *edge, messages []vector, stride, lift int) {
	for v := range after {
		belief, message := e.at(beliefs, v*lanes, lift), &messages[v*stride]
		for i := range lanes {
			after[v][i] = boxPlus(before[v][i], clamp(subtract(belief[i], message[i]), maxInput))
		}
	}
}

// scatter is one edge of an exact row's second pass, which runs backwards. It sends what the edges
// before and after say together, and adds the edge's bits to after. The caller mends the column.
func scatter(after, before []vector, beliefs []int16, e *edge, messages []vector, stride, lift int) {
	for v := range after {
		belief, message := e.at(beliefs, v*lanes, lift), &messages[v*stride]
		for i := range lanes {
			input := subtract(belief[i], message[i])
			message[i] = boxPlus(before[v][i], after[v][i])
			belief[i] = add(input, message[i])
			after[v][i] = boxPlus(after[v][i], clamp(input, maxInput))
		}
	}
}

// quantize rounds soft·scale, and negates it where flips has a 1. NaN gives 0.
func quantize(dst []int16, soft []float32, scale float32, flips []byte) {
	for i, value := range soft {
		var rounded int16
		if x := float64(value * scale); !math.IsNaN(x) {
			rounded = int16(math.RoundToEven(max(-maxChannel, min(maxChannel, x))))
		}
		dst[i] = rounded * (1 - 2*int16(bitvec.Get(flips, i)))
	}
}

// blend replaces each LLR by a sum of itself and its tanh, with weights in units of 2⁻¹⁵.
func blend(values []int16, linear, curved int16) {
	for i, value := range values {
		values[i] = multiply(value, linear) + multiply(tanhHalf(value), curved)
	}
}

// signs packs a 1 for each negative value.
func signs(dst []byte, values []int16) {
	for v := range len(values) / lanes {
		var word uint32
		for i, value := range (*vector)(values[v*lanes:]) {
			word |= uint32(uint16(value)>>15) << i
		}
		binary.LittleEndian.PutUint32(dst[4*v:], word)
	}
}

// magnitude adds up absolute values.
func magnitude(values []int16) (sum uint64) {
	for _, value := range values {
		sum += uint64(max(int32(value), -int32(value)))
	}
	return sum
}
