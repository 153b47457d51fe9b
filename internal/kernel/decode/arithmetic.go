package decode

import (
	"math"
	"sync"
)

// LLRs are int16 with eight fractional bits; values of tanh have fifteen.
const (
	one = 256

	// maxChannel is below maxInput, so that checks can overrule any sample.
	maxChannel = 15 * one
	// maxInput bounds what an exact row reads, and so its messages. A belief has room for eight.
	maxInput = 16 * one
	// certain is so far above maxInput that boxPlus(certain, x) is x.
	certain = 31 * one
	pinned  = math.MaxInt16
)

// A weak row's message is the product of the other bits' tanh, times a factor: the leaf's LLR when
// the product is 1, and twice the leaf's tanh when it is small. Halfway serves for all. These are the
// weights, raised by what pack loses. Exactly 1/2 would often round a tie, and always upwards.
const (
	weakLinear = 16467
	weakCurved = 257
)

// These take a product to a byte and back. Both are odd, again so that ties are rare.
const (
	toByte   = 127
	fromByte = 255
)

// tanh(x/2) is linear between multiples of 1/2, and constant from tanhEnd on.
const (
	tanhSegmentBits = 7
	tanhEnd         = 12 << tanhSegmentBits
)

// tanhKnots are in 256ths, a little above the curve so that the chords straddle it.
var tanhKnots = [...]int16{0, 63, 119, 164, 196, 218, 232, 241, 247, 250, 253, 254, 255, 255}

// 2·atanh(p) ≈ p·(atanhLinear + atanhQuintic·p⁴), within 4 % up to an LLR of 3.
const (
	atanhLinear  = 518
	atanhQuintic = 500
)

// ln(1+exp(−x)) ≈ ln 2·(1 − x/correctionEnd)⁴, within 0.02. The slope at 0 is exact.
const (
	correctionEnd   = 1420
	correctionShift = 4
	correctionScale = 768
)

// tanhSlopes and tanhBases give each segment's line. Negative segments count from the end.
var tanhSlopes, tanhBases = tanhLines()

func tanhLines() (slopes, bases vector) {
	for k := range len(tanhKnots) - 1 {
		slope := tanhKnots[k+1] - tanhKnots[k]
		base := (tanhKnots[k] - slope*int16(k)) << tanhSegmentBits
		slopes[k], slopes[lanes-1-k] = slope, slope
		bases[k], bases[lanes-1-k] = base, -base
	}
	return slopes, bases
}

func clamp(x, limit int16) int16 { return max(-limit, min(limit, x)) }

func saturate(x int32) int16 {
	if int32(int16(x)) != x {
		return int16(x>>31) ^ math.MaxInt16
	}
	return int16(x)
}

func add(a, b int16) int16      { return saturate(int32(a) + int32(b)) }
func subtract(a, b int16) int16 { return saturate(int32(a) - int32(b)) }

// multiply returns a·b/2¹⁵, rounded.
func multiply(a, b int16) int16 { return int16((int32(a)*int32(b) + 1<<14) >> 15) }

// tanhHalf returns tanh(x/2), within 0.006.
func tanhHalf(x int16) int16 {
	x = clamp(x, tanhEnd)
	segment := x >> tanhSegmentBits & (lanes - 1)
	return tanhBases[segment] + tanhSlopes[segment]*x
}

// twiceAtanh is the inverse of tanhHalf for weak messages, and understates strong ones.
func twiceAtanh(p int16) int16 {
	square := multiply(p, p)
	return multiply(p, atanhLinear+multiply(multiply(square, square), atanhQuintic))
}

// pack keeps two products of tanh in one value, which itself stands for the first. Each is within 0.02.
func pack(first, second int16) int16 { return multiply(first, toByte)<<8 + multiply(second, toByte) }

func second(pair int16) int16 { return int16(int8(pair)) * fromByte }

// correctionRoot is the square root of ln(1+exp(−|x|)), to scale.
func correctionRoot(x int16) int16 {
	rest := int16(max(0, correctionEnd-abs(x))) << correctionShift
	return multiply(rest, rest)
}

func abs(x int16) int32 { return max(int32(x), -int32(x)) }

// tables have those functions at every int16: what vector code computes, scalar code looks up faster.
type tables struct{ tanhHalf, twiceAtanh, correctionRoot [1 << 16]int16 }

var lookups = sync.OnceValue(func() *tables {
	t := new(tables)
	for i := range t.tanhHalf {
		t.tanhHalf[i], t.twiceAtanh[i], t.correctionRoot[i] = tanhHalf(int16(i)), twiceAtanh(int16(i)), correctionRoot(int16(i))
	}
	return t
})

// boxPlus finds the LLR of the sum of two bits, whose LLRs are within ±certain. That is
// f(a+b) − f(a−b), where f(x) = |x|/2 + ln(1+exp(−|x|)).
func (t *tables) boxPlus(dst, a, b *vector) {
	for i := range dst {
		sum, difference := a[i]+b[i], a[i]-b[i]
		u, v := t.correctionRoot[uint16(sum)], t.correctionRoot[uint16(difference)]
		dst[i] = int16((abs(sum)-abs(difference))>>1) + multiply(multiply(u+v, u-v), correctionScale)
	}
}
