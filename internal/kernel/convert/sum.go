package convert

import "math"

// SignedSum adds the values, negating those whose bit in signs is 1. The result is the same on
// every machine.
func SignedSum(values []float32, signs []byte) (sum float64) {
	// Short runs keep float32's rounding small.
	const runBytes = 128
	for len(values) > 0 {
		n := min(len(values), step*runBytes)
		var sums [step]float32
		done := 0
		if useAVX2 {
			done = n - n%step
			signedSumAVX2(&sums, values[:done], signs[:done/step])
		}
		for i := done; i < n; i++ {
			sums[i%step] += math.Float32frombits(math.Float32bits(values[i]) ^ uint32(signs[i/step]>>(i%step))<<31)
		}
		for _, lane := range sums {
			sum += float64(lane)
		}
		values, signs = values[n:], signs[n/step:]
	}
	return sum
}
