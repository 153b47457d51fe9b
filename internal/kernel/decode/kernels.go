package decode

import (
	"encoding/binary"
	"math"

	"github.com/crossrot/crossrot/internal/bitvec"
)

// kernels are the inner loops. Every set gives the same results as the portable one.
type kernels struct {
	weakRow, mediumRow func(beliefs []int16, edges []edge, row []vector, lift int, ahead *vector, aheadStride int)
	gather             func(after, before []vector, beliefs []int16, e *edge, messages []vector, stride, lift int)
	scatter            func(after, before []vector, beliefs []int16, e *edge, messages []vector, stride, lift int)

	// These take whole vectors only.
	quantize  func(dst []int16, soft []float32, scale float32, flips []byte)
	blend     func(values []int16, linear, curved int16)
	signs     func(dst []byte, values []int16)
	magnitude func(values []int16) uint64
}

var portable = kernels{weakRow, mediumRow, gather, scatter, quantize, blend, signs, magnitude}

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
