package reconcile

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/blas/blas32"

	"github.com/crossrot/crossrot/internal/bitvec"
)

// energy is the sum of squares, in float64 so that only NaN and infinities make it not finite.
func energy(values []float32) float64 {
	vector := blas32.Vector{N: len(values), Inc: 1, Data: values}
	return blas32.DDot(vector, vector)
}

// lengthen doubles the capacity when it must, where append would copy a long frame many times.
func lengthen[T any](values []T, length int) []T {
	if cap(values) < length {
		values = slices.Grow(values, length)
	}
	return values[:length]
}

func finite(value float64) bool {
	return !math.IsNaN(value) && !math.IsInf(value, 0)
}

// signedSum adds the values, negating those whose bit is 1.
func signedSum(values []float32, signs []byte) float64 {
	signed := func(value float32, bit byte) float32 {
		return math.Float32frombits(math.Float32bits(value) ^ uint32(bit)<<31)
	}
	var sum float64
	whole := len(values) / 8
	for i, s := range signs[:whole] {
		v := (*[8]float32)(values[8*i:])
		sum += float64((signed(v[0], s) + signed(v[1], s>>1) + signed(v[2], s>>2) + signed(v[3], s>>3)) +
			(signed(v[4], s>>4) + signed(v[5], s>>5) + signed(v[6], s>>6) + signed(v[7], s>>7)))
	}
	for i := 8 * whole; i < len(values); i++ {
		sum += float64(signed(values[i], bitvec.Get(signs, i)))
	}
	return sum
}
