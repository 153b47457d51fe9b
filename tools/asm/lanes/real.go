package main

import (
	. "github.com/mmcloughlin/avo/build"   //nolint:revive // instructions read best unqualified
	. "github.com/mmcloughlin/avo/operand" //nolint:revive // as above
	"github.com/mmcloughlin/avo/reg"
)

// Predicates of VCMPPS.
const (
	unordered      = U8(0x03)
	notLessOrEqual = U8(0x16)
	notAtLeast     = U8(0x19)
)

// dotProduct returns Σ a[i]·b[i] over two slice parameters.
func (t target) dotProduct(aSlice, bSlice string, lane int) vector {
	a, b, count := vecs(aSlice, lane), vecs(bSlice, lane), length(aSlice)
	sums := []vector{t.zero(), t.zero(), t.zero(), t.zero()}
	for _, step := range []int{4, 1} {
		loop(count, step, []cursor{a, b}, func() {
			for i, sum := range sums[:step] {
				VADDPS(t.times(t.read(a.at(i)), b.at(i)), sum, sum)
			}
		})
	}
	return t.add(t.add(sums[0], sums[1]), t.add(sums[2], sums[3]))
}

// update sets dst[i] to f(dst[i], src[i]) over two slice parameters.
func update(dstSlice, srcSlice string, lane int, f func(dst, src Mem) vector) {
	dst, src, count := vecs(dstSlice, lane), vecs(srcSlice, lane), length(dstSlice)
	for _, step := range []int{4, 1} {
		loop(count, step, []cursor{dst, src}, func() {
			for i := range step {
				VMOVUPS(f(dst.at(i), src.at(i)), dst.at(i))
			}
		})
	}
}

func (t target) scaled(by vector) func(dst, src Mem) vector {
	return func(_, src Mem) vector { return t.times(by, src) }
}

func (t target) plusScaled(by vector) func(dst, src Mem) vector {
	return func(dst, src Mem) vector { return t.add(t.times(by, src), dst) }
}

func (t target) dot() {
	t.function("dot", "(dst *[16]float32, a, b [][16]float32)")
	t.eachPart(func(lane int) { VMOVUPS(t.dotProduct("a", "b", lane), vec("dst", lane)) })
	done()
}

func (t target) scale() {
	t.function("scale", "(dst, src [][16]float32, by *[16]float32)")
	t.eachPart(func(lane int) { update("dst", "src", lane, t.scaled(t.read(vec("by", lane)))) })
	done()
}

func (t target) addScaled() {
	t.function("addScaled", "(dst, src [][16]float32, by *[16]float32)")
	t.eachPart(func(lane int) { update("dst", "src", lane, t.plusScaled(t.read(vec("by", lane)))) })
	done()
}

func (t target) reflect() {
	t.function("reflect", "(v, u [][16]float32)")
	t.eachPart(func(lane int) {
		update("v", "u", lane, t.plusScaled(t.times(t.dotProduct("v", "u", lane), t.float(-2))))
	})
	done()
}

// replaceWhere puts other in those lanes of v where the predicate holds for a and b, and sets their bits, counted from
// firstLane, in mask.
func (t target) replaceWhere(v, other vector, predicate U8, a, b vector, mask reg.Register, firstLane int) {
	bits := GP32()
	if t.lanes == 16 {
		holds := K()
		VCMPPS(predicate, b, a, holds)
		VBLENDMPS(other, v, holds, v)
		KMOVW(holds, bits)
	} else {
		holds := YMM()
		VCMPPS(predicate, b, a, holds)
		VBLENDVPS(holds, other, v, v)
		VMOVMSKPS(holds, bits)
		SHLL(U8(firstLane), bits)
	}
	ORL(bits, mask)
}

func (t target) normalize() {
	t.function("normalize", "(v [][16]float32, norm *[16]float32) (skipped uint32)")
	skipped := GP32()
	XORL(skipped, skipped)
	t.eachPart(func(lane int) {
		square, one := t.dotProduct("v", "v", lane), t.float(1)
		norm := t.unary(VSQRTPS, square)
		VMOVUPS(norm, vec("norm", lane))
		inverse := t.over(one, norm)
		t.replaceWhere(inverse, one, notAtLeast, square, t.float(0x1p-80), skipped, lane)
		t.replaceWhere(inverse, one, notLessOrEqual, square, t.float(0x1p80), skipped, lane)
		update("v", "v", lane, t.scaled(inverse))
	})
	Store(skipped, ReturnIndex(0))
	done()
}

func (t target) finite() {
	t.function("finite", "(v [][16]float32) bool")
	bad := GP32()
	XORL(bad, bad)
	t.eachPart(func(lane int) {
		// x − x is zero if x is finite, and NaN if not.
		v, differences := vecs("v", lane), t.zero()
		loop(length("v"), 1, []cursor{v}, func() {
			x := t.read(v.Mem)
			VORPS(t.sub(x, x), differences, differences)
		})
		t.replaceWhere(differences, differences, unordered, differences, differences, bad, lane)
	})
	ok := GP8()
	TESTL(bad, bad)
	SETEQ(ok)
	Store(ok, ReturnIndex(0))
	done()
}

func (t target) quantize() {
	t.function("quantize", "(dst [][16]byte, src [][16]float32)")
	t.eachPart(func(lane int) {
		src, largest, magnitude := vecs("src", lane), t.zero(), t.integer(1<<31-1)
		loop(length("src"), 1, []cursor{src}, func() { VPMAXUD(t.op(VANDPS, magnitude, src.Mem), largest, largest) })
		by := t.over(t.float(127), largest)

		dst, src := byteVecs("dst", lane), vecs("src", lane)
		loop(length("dst"), 1, []cursor{dst, src}, func() { t.narrow(dst.Mem, t.unary(VCVTPS2DQ, t.times(by, src.Mem))) })
	})
	done()
}

// narrow stores int32 lanes as int8.
func (t target) narrow(dst Mem, v vector) {
	packed := XMM()
	if t.lanes == 16 {
		VPMOVSDB(v, packed)
		VMOVDQU(packed, dst)
		return
	}
	VEXTRACTI128(U8(1), v, packed)
	VPACKSSDW(packed, v.AsX(), packed)
	VPACKSSWB(packed, packed, packed)
	VMOVQ(packed, dst)
}

func (t target) widen() {
	t.function("widen", "(dst [][16]float32, src [][16]byte)")
	t.eachPart(func(lane int) {
		dst, src := vecs("dst", lane), byteVecs("src", lane)
		loop(length("dst"), 1, []cursor{dst, src}, func() {
			VMOVUPS(t.unary(VCVTDQ2PS, t.unary(VPMOVSXBD, src.Mem)), dst.Mem)
		})
	})
	done()
}

func (t target) signs() {
	shifts := GLOBL("bitToSign"+t.name, RODATA|NOPTR)
	for lane := range t.lanes {
		DATA(4*lane, U32(31-lane))
	}
	broadcast := VPBROADCASTB
	if t.lanes == 16 {
		broadcast = VPBROADCASTW
	}

	t.function("signs", "(dst []float32, bits []byte)")
	dst, bits := cursor{base("dst"), 4}, cursor{base("bits"), 1}
	toTop, signBit, one := t.read(shifts), t.integer(1<<31), t.float(1)
	loop(length("dst"), t.lanes, []cursor{dst}, func() {
		sign := t.op(VANDPS, t.op(VPSLLVD, t.unary(broadcast, bits.Mem), toTop), signBit)
		VMOVUPS(t.op(VORPS, sign, one), dst.Mem)
		bits.skip(t.lanes / 8)
	})
	done()
}
