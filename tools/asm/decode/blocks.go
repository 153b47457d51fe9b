package main

import (
	. "github.com/mmcloughlin/avo/build"   //nolint:revive // instructions read best unqualified
	. "github.com/mmcloughlin/avo/operand" //nolint:revive // as above
	"github.com/mmcloughlin/avo/reg"
)

// orderQuarters undoes the interleaving of a pack instruction.
const orderQuarters = 0b11_01_10_00

// eachGroup runs body for each group of values in a slice, with the group's first index.
func (t *target) eachGroup(slice string, size uint64, body func(index reg.Register)) {
	count, index := sliceLength(slice), GP64()
	XORL(index.As32(), index.As32())
	JMP(LabelRef("test"))
	next := t.label("group")
	body(index)
	ADDQ(Imm(size), index)
	Label("test")
	CMPQ(index, count)
	JLT(next)
}

func (t *target) zero() Op {
	r := t.register()
	VPXOR(r, r, r)
	return r
}

func (t *target) quantize() {
	t.function("quantize", "(dst []int16, soft []float32, scale float32, flips []byte)")
	dst, soft, flips := sliceBase("dst"), sliceBase("soft"), sliceBase("flips")
	scale := t.apply(VBROADCASTSS, NewParamAddr("scale", 48))
	high := t.apply(VCVTDQ2PS, t.apply(VPMOVSXWD, maxChannel.address()))
	low := t.apply(VSUBPS, high, t.zero())
	t.hold(laneBits)
	t.eachGroup("soft", 16, func(index reg.Register) {
		rounded := func(offset int) Op {
			const ordered = 7
			x := t.apply(VMULPS, Mem{Base: soft, Index: index, Scale: 4, Disp: offset}, scale)
			x = t.apply(VANDPS, x, t.apply(VCMPPS, Imm(ordered), x, x))
			return t.apply(VCVTPS2DQ, t.apply(VMINPS, high, t.apply(VMAXPS, low, x)))
		}
		values := t.apply(VPERMQ, Imm(orderQuarters), t.apply(VPACKSSDW, rounded(32), rounded(0)))
		flipped := t.apply(VPBROADCASTW, Mem{Base: flips})
		VPAND(t.constant(laneBits), flipped, flipped)
		VPCMPEQW(t.constant(laneBits), flipped, flipped)
		VPXOR(flipped, values, values)
		t.move(t.apply(VPSUBW, flipped, values), Mem{Base: dst, Index: index, Scale: 2})
		ADDQ(Imm(2), flips)
	})
	finish()
}

func (t *target) blend() {
	t.function("blend", "(values []int16, linear, curved int16)")
	weight := func(name string) Op {
		low := XMM()
		VMOVD(Load(Param(name), GP32()), low)
		return t.apply(VPBROADCASTW, low)
	}
	values, linear, curved := sliceBase("values"), weight("linear"), weight("curved")
	t.holdTanh()
	t.eachGroup("values", 16, func(index reg.Register) {
		place := Mem{Base: values, Index: index, Scale: 2}
		x := t.load(place)
		t.move(t.apply(VPADDW, t.multiply(x, linear), t.multiply(t.tanhHalf(x), curved)), place)
	})
	finish()
}

func (t *target) signs() {
	t.function("signs", "(dst []byte, values []int16)")
	dst, values := sliceBase("dst"), sliceBase("values")
	t.eachGroup("values", 32, func(index reg.Register) {
		first, word := Mem{Base: values, Index: index, Scale: 2}, GP32()
		VPMOVMSKB(t.apply(VPERMQ, Imm(orderQuarters), t.apply(VPACKSSWB, first.Offset(32), t.load(first))), word)
		MOVL(word, Mem{Base: dst})
		ADDQ(Imm(4), dst)
	})
	finish()
}

// magnitude adds up bytes, whose sums have 64 bits: all of them once, and the high ones 255 times more.
func (t *target) magnitude() {
	t.function("magnitude", "(values []int16) uint64")
	values, zero, all, high := sliceBase("values"), t.zero(), t.zero(), t.zero()
	t.eachGroup("values", 16, func(index reg.Register) {
		size := t.apply(VPABSW, Mem{Base: values, Index: index, Scale: 2})
		VPADDQ(t.apply(VPSADBW, zero, size), all, all)
		VPADDQ(t.apply(VPSADBW, zero, t.apply(VPSRLW, Imm(8), size)), high, high)
	})
	sums, upper, result := t.register(), XMM(), GP64()
	VPADDQ(t.apply(VPSLLQ, Imm(8), high), t.apply(VPSUBQ, high, all), sums)
	VEXTRACTI128(Imm(1), sums, upper)
	VPADDQ(sums.AsX(), upper, upper)
	VPSRLDQ(Imm(8), upper, sums.AsX())
	VPADDQ(sums.AsX(), upper, upper)
	VMOVQ(upper, result)
	Store(result, ReturnIndex(0))
	finish()
}
