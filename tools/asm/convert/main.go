// Command convert generates the AVX2 kernels of internal/kernel/convert.
package main

import (
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

const (
	step     = 8 // values in one turn of a loop
	notEqual = 4 // the comparison that is also true of NaN
)

func main() {
	build.ConstraintExpr("amd64,!purego")
	kernel("widenAVX2", func(wide, narrow operand.Mem, faults reg.VecVirtual) {
		v := build.YMM()
		build.VCVTPS2PD(narrow, v)
		build.VMOVUPD(v, wide)
		build.VSUBPD(v, v, v) // NaN unless v is finite
		build.VCMPPD(operand.Imm(notEqual), v, v, v)
		build.VORPD(v, faults, faults)
	})
	kernel("narrowAVX2", func(wide, narrow operand.Mem, faults reg.VecVirtual) {
		v, rounded, back := build.YMM(), build.XMM(), build.YMM()
		build.VMOVUPD(wide, v)
		build.VCVTPD2PSY(v, rounded)
		build.VMOVUPS(rounded, narrow)
		build.VCVTPS2PD(rounded, back)
		build.VCMPPD(operand.Imm(notEqual), v, back, back)
		build.VORPD(back, faults, faults)
	})
	signedSum()
	scale()
	widenSum()
	toBfloat16()
	fromBfloat16()
	prefetch()
	build.Generate()
}

// function starts one that fills its argument dst.
func function(name, signature string) {
	build.TEXT(name+"AVX2", build.NOSPLIT, "func"+signature)
	build.Pragma("noescape")
}

// slice returns the address of a slice's value at an index.
func slice(name string, index reg.Register, width uint8) operand.Mem {
	return operand.Mem{Base: build.Load(build.Param(name).Base(), build.GP64()), Index: index, Scale: width}
}

// eachStep runs body along dst, and returns.
func eachStep(index reg.Register, body func()) {
	length := build.Load(build.Param("dst").Len(), build.GP64())
	build.XORQ(index, index)
	build.Label("loop")
	build.CMPQ(index, length)
	build.JGE(operand.LabelRef("done"))
	body()
	build.ADDQ(operand.Imm(step), index)
	build.JMP(operand.LabelRef("loop"))
	build.Label("done")
	build.VZEROUPPER()
	build.RET()
}

func scale() {
	function("scale", "(dst, src []float32, factor float32)")
	index, factor, v := build.GP64(), build.YMM(), build.YMM()
	dst, src := slice("dst", index, 4), slice("src", index, 4)
	build.VBROADCASTSS(build.Load(build.Param("factor"), build.XMM()), factor)
	eachStep(index, func() {
		build.VMULPS(src, factor, v)
		build.VMOVUPS(v, dst)
	})
}

func widenSum() {
	function("widenSum", "(dst []float64, x []float32, factor float32, z []float32)")
	index, factor, v := build.GP64(), build.XMM(), build.YMM()
	dst, x, z := slice("dst", index, 8), slice("x", index, 4), slice("z", index, 4)
	build.VBROADCASTSS(build.Load(build.Param("factor"), build.XMM()), factor)
	eachStep(index, func() {
		for i := 0; i < step; i += 4 {
			build.VMULPS(x.Offset(4*i), factor, v.AsX())
			build.VADDPS(z.Offset(4*i), v.AsX(), v.AsX())
			build.VCVTPS2PD(v.AsX(), v)
			build.VMOVUPD(v, dst.Offset(8*i))
		}
	})
}

func toBfloat16() {
	function("toBfloat16", "(dst []uint16, src []float32)")
	index, half, v, upper := build.GP64(), build.YMM(), build.YMM(), build.XMM()
	dst, src := slice("dst", index, 2), slice("src", index, 4)
	build.VPCMPEQD(half, half, half)
	build.VPSLLD(operand.Imm(31), half, half)
	build.VPSRLD(operand.Imm(16), half, half)
	eachStep(index, func() {
		build.VPADDD(src, half, v)
		build.VPSRLD(operand.Imm(16), v, v)
		build.VEXTRACTI128(operand.Imm(1), v, upper)
		build.VPACKUSDW(upper, v.AsX(), upper)
		build.VMOVDQU(upper, dst)
	})
}

func fromBfloat16() {
	function("fromBfloat16", "(dst []float32, src []uint16)")
	index, v := build.GP64(), build.YMM()
	dst, src := slice("dst", index, 4), slice("src", index, 2)
	eachStep(index, func() {
		build.VPMOVZXWD(src, v)
		build.VPSLLD(operand.Imm(16), v, v)
		build.VMOVDQU(v, dst)
	})
}

func prefetch() {
	const lineBytes = 64
	build.TEXT("prefetchAVX2", build.NOSPLIT, "func(start *byte, bytes int)")
	build.Pragma("noescape")
	values, left := build.Load(build.Param("start"), build.GP64()), build.Load(build.Param("bytes"), build.GP64())
	build.Label("loop")
	build.PREFETCHT0(operand.Mem{Base: values})
	build.ADDQ(operand.Imm(lineBytes), values)
	build.SUBQ(operand.Imm(lineBytes), left)
	build.JG(operand.LabelRef("loop"))
	build.RET()
}

func signedSum() {
	toSign := build.GLOBL("toSign", build.RODATA|build.NOPTR)
	for lane := range step {
		build.DATA(4*lane, operand.U32(31-lane))
	}
	build.TEXT("signedSumAVX2", build.NOSPLIT, "func(sums *[8]float32, values []float32, signs []byte)")
	build.Pragma("noescape")
	values, signs := build.Load(build.Param("values").Base(), build.GP64()), build.Load(build.Param("signs").Base(), build.GP64())
	left, sums := build.Load(build.Param("signs").Len(), build.GP64()), build.YMM()
	build.VXORPS(sums, sums, sums)
	build.Label("loop")
	build.SUBQ(operand.Imm(1), left)
	build.JL(operand.LabelRef("done"))
	v := build.YMM()
	build.VPBROADCASTB(operand.Mem{Base: signs}, v)
	build.VPSLLVD(toSign, v, v)
	build.VPSRLD(operand.Imm(31), v, v)
	build.VPSLLD(operand.Imm(31), v, v)
	build.VXORPS(operand.Mem{Base: values}, v, v)
	build.VADDPS(v, sums, sums)
	build.INCQ(signs)
	build.ADDQ(operand.Imm(4*step), values)
	build.JMP(operand.LabelRef("loop"))
	build.Label("done")
	build.VMOVUPS(sums, operand.Mem{Base: build.Load(build.Param("sums"), build.GP64())})
	build.VZEROUPPER()
	build.RET()
}

// kernel runs body on four values at a time, and returns a mask that is 0 if it found no fault.
func kernel(name string, body func(wide, narrow operand.Mem, faults reg.VecVirtual)) {
	build.TEXT(name, build.NOSPLIT, "func(wide []float64, narrow []byte) (faults uint32)")
	build.Pragma("noescape")
	wide, narrow := build.Load(build.Param("wide").Base(), build.GP64()), build.Load(build.Param("narrow").Base(), build.GP64())
	length, index, faults := build.Load(build.Param("wide").Len(), build.GP64()), build.GP64(), build.YMM()
	build.XORQ(index, index)
	build.VXORPD(faults, faults, faults)
	build.Label("loop")
	build.CMPQ(index, length)
	build.JGE(operand.LabelRef("done"))
	for i := 0; i < step; i += 4 {
		body(operand.Mem{Base: wide, Index: index, Scale: 8, Disp: 8 * i}, operand.Mem{Base: narrow, Index: index, Scale: 4, Disp: 4 * i}, faults)
	}
	build.ADDQ(operand.Imm(step), index)
	build.JMP(operand.LabelRef("loop"))
	build.Label("done")
	mask := build.GP32()
	build.VMOVMSKPD(faults, mask)
	build.Store(mask, build.ReturnIndex(0))
	build.VZEROUPPER()
	build.RET()
}
