//go:build !amd64 || purego

package convert

var widenAVX2, narrowAVX2 func(wide []float64, narrow []byte) (faults uint32)

var signedSumAVX2 func(sums *[8]float32, values []float32, signs []byte)

var scaleAVX2 func(dst, src []float32, factor float32)

var prefetchAVX2 func(start *byte, bytes int)

var widenSumAVX2 func(dst []float64, x []float32, factor float32, z []float32)

var toBfloat16AVX2 func(dst []uint16, src []float32)

var fromBfloat16AVX2 func(dst []float32, src []uint16)
