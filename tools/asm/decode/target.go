package main

import (
	"fmt"

	. "github.com/mmcloughlin/avo/build"   //nolint:revive // instructions read best unqualified
	. "github.com/mmcloughlin/avo/operand" //nolint:revive // as above
	"github.com/mmcloughlin/avo/reg"
)

// target writes one function for one instruction set. AVX2 takes a vector in two halves.
type target struct {
	wide   bool
	held   map[constant]reg.VecVirtual
	labels int
}

func newTarget(wide bool) *target { return &target{wide: wide, held: map[constant]reg.VecVirtual{}} }

func (t *target) name() string {
	if t.wide {
		return "AVX512"
	}
	return "AVX2"
}

func (t *target) register() reg.VecVirtual {
	if t.wide {
		return ZMM()
	}
	return YMM()
}

func (t *target) move(from, to Op) {
	if t.wide {
		VMOVDQU64(from, to)
	} else {
		VMOVDQU(from, to)
	}
}

// load returns a value in a register.
func (t *target) load(value Op) Op {
	if !IsMem(value) {
		return value
	}
	r := t.register()
	t.move(value, r)
	return r
}

// hold keeps constants in registers from here on.
func (t *target) hold(constants ...constant) {
	for _, c := range constants {
		t.held[c] = t.register()
		t.move(c.address(), t.held[c])
	}
}

func (t *target) constant(c constant) Op {
	if r, ok := t.held[c]; ok {
		return r
	}
	return c.address()
}

// apply runs an instruction into a new register. Only its first operand may be in memory.
func (t *target) apply(instruction any, operands ...Op) Op {
	result := t.register()
	switch emit := instruction.(type) { // avo fixes the operands of those that AVX-512 cannot mask
	case func(a, b, result Op):
		emit(operands[0], operands[1], result)
	default:
		emit.(func(...Op))(append(operands, result)...)
	}
	return result
}

// label marks this place.
func (t *target) label(purpose string) LabelRef {
	t.labels++
	name := fmt.Sprintf("%s%d", purpose, t.labels)
	Label(name)
	return LabelRef(name)
}

// eachHalf runs body over one vector. For AVX2 it loops, and moves the pointers, which must be
// aligned to vectors, to the second half and back.
func (t *target) eachHalf(body func(), pointers ...reg.Register) {
	if t.wide {
		body()
		return
	}
	half := t.label("half")
	body()
	for _, p := range pointers {
		XORQ(Imm(vectorBytes/2), p)
	}
	TESTQ(U32(vectorBytes/2), pointers[0])
	JNZ(half)
}

// advance moves a position among the beliefs on by one vector, around the end of its column.
func advance(position reg.GPVirtual, end Op, minusLift reg.Register) {
	around := GP64()
	ADDL(Imm(vectorBytes/2), position.As32())
	LEAL(Mem{Base: position, Index: minusLift, Scale: 1}, around.As32())
	CMPL(position.As32(), end)
	CMOVLCC(around.As32(), position.As32())
}
