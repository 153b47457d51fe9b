package lanes

import "math"

// The squared lengths that Normalize trusts.
const (
	minSquare = 0x1p-80
	maxSquare = 0x1p80
)

// times rounds its product, which stops the compiler from fusing it with an addition.
func times(a, b float32) float32 { return float32(a * b) }

func sqrt(x float32) float32 { return float32(math.Sqrt(float64(x))) }

// dot keeps four partial sums, as the vector kernels must to hide the latency of an addition.
func dot(dst *Vec, a, b []Vec) {
	var sums [4]Vec
	whole := len(a) &^ 3
	for i := range a {
		sum, x, y := &sums[0], &a[i], &b[i]
		if i < whole {
			sum = &sums[i&3]
		}
		for l := range Width {
			sum[l] += times(x[l], y[l])
		}
	}
	for l := range Width {
		dst[l] = (sums[0][l] + sums[1][l]) + (sums[2][l] + sums[3][l])
	}
}

func scale(dst, src []Vec, by *Vec) {
	for i := range dst {
		to, from := &dst[i], &src[i]
		for l := range Width {
			to[l] = by[l] * from[l]
		}
	}
}

func addScaled(dst, src []Vec, by *Vec) {
	for i := range dst {
		to, from := &dst[i], &src[i]
		for l := range Width {
			to[l] += times(by[l], from[l])
		}
	}
}

func reflect(v, u []Vec) {
	var along Vec
	dot(&along, v, u)
	for l := range Width {
		along[l] *= -2
	}
	addScaled(v, u, &along)
}

func normalize(v []Vec, norm *Vec) (skipped uint32) {
	var squares, inverse Vec
	dot(&squares, v, v)
	for l, square := range squares {
		norm[l] = sqrt(square)
		if square >= minSquare && square <= maxSquare {
			inverse[l] = 1 / norm[l]
		} else {
			inverse[l] = 1
			skipped |= 1 << l
		}
	}
	scale(v, v, &inverse)
	return skipped
}

func finite(v []Vec) bool {
	const exponent = 0x7f800000
	for i := range v {
		for _, x := range &v[i] {
			if math.Float32bits(x)&exponent == exponent {
				return false
			}
		}
	}
	return true
}

func quantize(dst []Bytes, src []Vec) {
	// Magnitudes are ordered as their bit patterns are.
	var largest [Width]uint32
	for i := range src {
		for l, x := range &src[i] {
			largest[l] = max(largest[l], math.Float32bits(x)&^signBit)
		}
	}
	var by Vec
	for l := range Width {
		by[l] = 127 / math.Float32frombits(largest[l])
	}
	// Adding this rounds to an integer, and leaves it in the low bits in two's complement.
	const rounder = 0x1.8p23
	for i := range dst {
		to, from := &dst[i], &src[i]
		for l := range Width {
			to[l] = byte(math.Float32bits(times(by[l], from[l]) + rounder))
		}
	}
}

func widen(dst []Vec, src []Bytes) {
	for i := range dst {
		for l, b := range &src[i] {
			dst[i][l] = float32(int8(b))
		}
	}
}

const (
	signBit = 1 << 31
	oneBits = 0x3f800000
)

func signs(dst []float32, bits []byte) {
	for i := range dst {
		dst[i] = Sign(bits, i)
	}
}

// Sign returns +1 or −1 as bit i, least significant first, is 0 or 1. It does not branch on the bit.
func Sign(bits []byte, i int) float32 {
	return math.Float32frombits(oneBits | uint32(bits[i>>3]>>(i&7))<<31)
}
