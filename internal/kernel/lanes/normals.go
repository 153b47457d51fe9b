package lanes

import (
	"encoding/binary"
	"math"
)

// Taylor series in x², highest power first. Each is cut off below float32's rounding error on its range.
var (
	// −2·ln((1+x)/(1−x))/x for |x| < 0.172.
	logSeries = [...]float32{-4.0 / 9, -4.0 / 7, -4.0 / 5, -4.0 / 3, -4}
	// sin(x)/x and cos(x) for |x| < π/2.
	sinSeries = [...]float32{1.0 / 6227020800, -1.0 / 39916800, 1.0 / 362880, -1.0 / 5040, 1.0 / 120, -1.0 / 6, 1}
	cosSeries = [...]float32{1.0 / 479001600, -1.0 / 3628800, 1.0 / 40320, -1.0 / 720, 1.0 / 24, -1.0 / 2, 1}
)

func series(terms []float32, square float32) float32 {
	sum := terms[0]
	for _, term := range terms[1:] {
		sum = times(sum, square) + term
	}
	return sum
}

func normals(dst []Vec, random []byte) {
	for i := 0; i < len(dst); i += 2 {
		words := random[64*i:][:128]
		for l := range Width {
			dst[i][l], dst[i+1][l] = boxMuller(binary.LittleEndian.Uint32(words[4*l:]), binary.LittleEndian.Uint32(words[64+4*l:]))
		}
	}
}

// boxMuller makes two independent normal numbers from 64 random bits. 39 of them choose the radius, which therefore
// reaches 7.4; 24 an angle in the right half-plane; and one mirrors it to the left.
func boxMuller(a, b uint32) (x, y float32) {
	uniform := times(float32(int32(a>>1)), 0x1p-31) + times(float32(int32(b&0xff))+0.5, 0x1p-39)
	radius := sqrt(minusTwoLog(uniform))
	angle := times(float32(int32(b)>>8)+0.5, math.Pi/(1<<24))
	square := angle * angle
	x = radius * series(cosSeries[:], square)
	y = radius * times(angle, series(sinSeries[:], square))
	return math.Float32frombits(math.Float32bits(x) ^ a<<31), y
}

// minusTwoLog returns −2·ln(u) for u in (0, 1], by way of u = 2^exponent·mantissa with the mantissa in [√½, √2).
func minusTwoLog(u float32) float32 {
	const rootHalfBits = 0x3f3504f3
	bits := int32(math.Float32bits(u))
	exponent := (bits - rootHalfBits) >> 23
	mantissa := math.Float32frombits(uint32(bits - exponent<<23))
	ratio := (mantissa - 1) / (mantissa + 1)
	return times(float32(exponent), -2*math.Ln2) + times(ratio, series(logSeries[:], ratio*ratio))
}
