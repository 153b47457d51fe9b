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
	var inputs, tanh, before [maxProductDegree + 1]vector
	last, table := len(edges)-1, lookups()
	for first := 0; len(row) > 0; first, row = first+lanes, row[1+len(edges):] {
		before[0] = row[0]
		for k := range edges {
			table.forward(&inputs[k], &tanh[k], &before[k+1], &before[k], edges[k].at(beliefs, first, lift), &row[1+k])
		}
		for k := last; k >= 0; k-- {
			message := &row[1+k]
			if *message = before[k]; k < last {
				backward(message, &tanh[last], &tanh[k])
			}
			if medium {
				for i, product := range message {
					message[i] = table.twiceAtanh[uint16(product)]
				}
			}
			edges[k].at(beliefs, first, lift).setSum(&inputs[k], message)
		}
	}
	for k := range edges {
		edges[k].mend(beliefs, lift)
	}
}

// forward takes an edge's last message out of its beliefs, and their tanh into a running product.
func (t *tables) forward(input, tanh, product, before, belief, message *vector) {
	for i := range lanes {
		x := subtract(belief[i], message[i])
		y := t.tanhHalf[uint16(x)]
		input[i], tanh[i], product[i] = x, y, multiply(before[i], y)
	}
}

// backward multiplies a message by the product of the edges after it, which then takes in its own.
func backward(message, after, tanh *vector) {
	for i, product := range after {
		message[i], after[i] = multiply(message[i], product), multiply(product, tanh[i])
	}
}

func (v *vector) setSum(a, b *vector) {
	for i := range v {
		v[i] = add(a[i], b[i])
	}
}

// gather is one edge of an exact row's first pass: after is before, with the edge's bits added in.
// The edge's messages are stride vectors apart.
func gather(after, before []vector, beliefs []int16, e *edge, messages []vector, stride, lift int) {
	table := lookups()
	for v := range after {
		var input vector
		belief, message := e.at(beliefs, v*lanes, lift), &messages[v*stride]
		for i := range input {
			input[i] = clamp(subtract(belief[i], message[i]), maxInput)
		}
		table.boxPlus(&after[v], &before[v], &input)
	}
}

// scatter is one edge of an exact row's second pass, which runs backwards. It sends what the edges
// before and after say together, and adds the edge's bits to after. The caller mends the column.
func scatter(after, before []vector, beliefs []int16, e *edge, messages []vector, stride, lift int) {
	table := lookups()
	for v := range after {
		var input, fresh vector
		belief, message := e.at(beliefs, v*lanes, lift), &messages[v*stride]
		table.boxPlus(&fresh, &before[v], &after[v])
		for i := range input {
			x := subtract(belief[i], message[i])
			input[i], belief[i] = clamp(x, maxInput), add(x, fresh[i])
		}
		*message = fresh
		table.boxPlus(&after[v], &after[v], &input)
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
	table := lookups()
	for i, value := range values {
		values[i] = multiply(value, linear) + multiply(table.tanhHalf[uint16(value)], curved)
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
		sum += uint64(abs(value))
	}
	return sum
}
