package reconcile

import (
	"math"

	"gonum.org/v1/gonum/blas/blas32"
)

// energy is the sum of squares, in float64 so that only NaN and infinities make it not finite.
func energy(values []float32) float64 {
	vector := blas32.Vector{N: len(values), Inc: 1, Data: values}
	return blas32.DDot(vector, vector)
}

// lengthen doubles the capacity when it must, where append would copy a long frame many times.
func lengthen[T any](values []T, length int) []T {
	if cap(values) < length {
		longer := make([]T, len(values)+length)
		copy(longer, values)
		values = longer
	}
	return values[:length]
}

func finite(value float64) bool {
	return !math.IsNaN(value) && !math.IsInf(value, 0)
}
