// Package convert moves float32 values: into float64 or bfloat16 and back, scaled, or into a sum. Where there
// is AVX2, it does whole vectors and plain Go the rest.
package convert

import (
	"encoding/binary"
	"math"
	"slices"
	"unsafe"

	"github.com/crossrot/crossrot/internal/kernel"
)

//go:generate go -C ../../../tools/asm run ./convert -pkg convert -out ../../internal/kernel/convert/kernels_amd64.s -stubs ../../internal/kernel/convert/kernels_amd64.go

const step = 8

var useAVX2 = slices.Contains(kernel.Available(), kernel.AVX2)

// Widen fills dst from src, and reports whether all the values are finite.
func Widen(dst []float64, src []byte) (finite bool) {
	done, finite := vectors(widenAVX2, dst, src)
	for i := done; i < len(dst); i++ {
		dst[i] = float64(math.Float32frombits(binary.LittleEndian.Uint32(src[4*i:])))
		finite = finite && dst[i]*0 == 0
	}
	return finite
}

// Narrow writes src to dst, and reports whether that lost nothing.
func Narrow(dst []byte, src []float64) (exact bool) {
	done, exact := vectors(narrowAVX2, src, dst)
	for i := done; i < len(src); i++ {
		narrow := float32(src[i])
		binary.LittleEndian.PutUint32(dst[4*i:], math.Float32bits(narrow))
		exact = exact && float64(narrow) == src[i]
	}
	return exact
}

func vectors(run func([]float64, []byte) uint32, wide []float64, narrow []byte) (done int, sound bool) {
	if !useAVX2 {
		return 0, true
	}
	done = len(wide) - len(wide)%step
	return done, run(wide[:done], narrow[:4*done:len(narrow)]) == 0
}

// Scale fills dst with src times a factor.
func Scale(dst, src []float32, factor float32) {
	src, done := src[:len(dst)], 0
	if useAVX2 {
		done = len(dst) - len(dst)%step
		scaleAVX2(dst[:done], src, factor)
	}
	for i := done; i < len(dst); i++ {
		dst[i] = factor * src[i]
	}
}

// ToBfloat16 fills dst with the upper halves of src, rounded to the nearest.
func ToBfloat16(dst []uint16, src []float32) {
	src, done := src[:len(dst)], 0
	if useAVX2 {
		done = len(dst) - len(dst)%step
		toBfloat16AVX2(dst[:done], src)
	}
	for i := done; i < len(dst); i++ {
		dst[i] = uint16((math.Float32bits(src[i]) + 1<<15) >> 16)
	}
}

// FromBfloat16 fills dst from src, exactly.
func FromBfloat16(dst []float32, src []uint16) {
	src, done := src[:len(dst)], 0
	if useAVX2 {
		done = len(dst) - len(dst)%step
		fromBfloat16AVX2(dst[:done], src)
	}
	for i := done; i < len(dst); i++ {
		dst[i] = math.Float32frombits(uint32(src[i]) << 16)
	}
}

// WidenSum fills dst with factor·x + z, each step rounded to float32.
func WidenSum(dst []float64, x []float32, factor float32, z []float32) {
	x, z, done := x[:len(dst)], z[:len(dst)], 0
	if useAVX2 {
		done = len(dst) - len(dst)%step
		widenSumAVX2(dst[:done], x, factor, z)
	}
	for i := done; i < len(dst); i++ {
		dst[i] = float64(float32(factor*x[i]) + z[i])
	}
}

// Prefetch starts to bring values into the cache, and does not wait for them.
func Prefetch[T any](values []T) {
	if useAVX2 && len(values) > 0 {
		prefetchAVX2((*byte)(unsafe.Pointer(&values[0])), len(values)*int(unsafe.Sizeof(values[0])))
	}
}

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
