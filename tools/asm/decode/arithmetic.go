package main

import (
	. "github.com/mmcloughlin/avo/build"   //nolint:revive // instructions read best unqualified
	. "github.com/mmcloughlin/avo/operand" //nolint:revive // as above
)

// multiply takes nil for a factor of 1.
func (t *target) multiply(a, b Op) Op {
	switch {
	case a == nil:
		return b
	case b == nil:
		return a
	case IsMem(b):
		a, b = b, a
	}
	return t.apply(VPMULHRSW, a, t.load(b))
}

func (t *target) clamp(x Op, low, high constant) Op {
	return t.apply(VPMINSW, t.constant(high), t.apply(VPMAXSW, t.constant(low), x))
}

func (t *target) holdTanh() {
	if t.wide {
		t.hold(tanhEnd, minusTanhEnd, tanhSlopes, tanhBases)
	} else {
		t.hold(tanhSlopeBytes, tanhBaseBytes)
	}
}

func (t *target) tanhHalf(x Op) Op {
	if t.wide {
		x = t.clamp(x, minusTanhEnd, tanhEnd)
		segment := t.apply(VPSRLW, Imm(tanhSegmentBits), x)
		rise := t.apply(VPMULLW, x, t.apply(VPERMW, t.constant(tanhSlopes), segment))
		return t.apply(VPADDW, rise, t.apply(VPERMW, t.constant(tanhBases), segment))
	}
	// AVX2 looks up only 16 bytes, so it takes the positive side. The top bit clears a high byte.
	size := t.apply(VPMINUW, t.constant(tanhEnd), t.apply(VPABSW, x))
	segment := t.apply(VPSRLW, Imm(tanhSegmentBits), size)
	base := t.apply(VPSLLW, Imm(tanhSegmentBits), t.apply(VPSHUFB, segment, t.constant(tanhBaseBytes)))
	VPOR(t.constant(topBit), segment, segment)
	rise := t.apply(VPMULLW, size, t.apply(VPSHUFB, segment, t.constant(tanhSlopeBytes)))
	result := t.apply(VPADDW, rise, base)
	VPSIGNW(x, result, result)
	return result
}

func (t *target) twiceAtanh(p Op) Op {
	p = t.load(p)
	square := t.multiply(p, p)
	quintic := t.multiply(t.constant(atanhQuintic), t.multiply(square, square))
	return t.multiply(p, t.apply(VPADDW, t.constant(atanhLinear), quintic))
}

func (t *target) pack(first, second Op) Op {
	high := t.apply(VPSLLW, Imm(8), t.multiply(t.constant(toByte), first))
	return t.apply(VPADDW, high, t.multiply(t.constant(toByte), second))
}

// second multiplies the signed low byte by fromByte, and the high byte by 0.
func (t *target) second(pair Op) Op { return t.apply(VPMADDUBSW, pair, t.load(t.constant(fromByte))) }

func (t *target) boxPlus(a, b Op) Op {
	sum, difference := t.apply(VPABSW, t.apply(VPADDW, b, a)), t.apply(VPABSW, t.apply(VPSUBW, b, a))
	u, v := t.correctionRoot(sum), t.correctionRoot(difference)
	correction := t.multiply(t.constant(correctionScale), t.multiply(t.apply(VPADDW, v, u), t.apply(VPSUBW, v, u)))
	return t.apply(VPADDW, correction, t.apply(VPSRAW, Imm(1), t.apply(VPSUBW, difference, sum)))
}

func (t *target) correctionRoot(x Op) Op {
	rest := t.apply(VPSLLW, Imm(correctionShift), t.apply(VPSUBUSW, x, t.constant(correctionEnd)))
	return t.multiply(rest, rest)
}
