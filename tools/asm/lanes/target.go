package main

import (
	"fmt"
	"math"

	. "github.com/mmcloughlin/avo/build"   //nolint:revive // instructions read best unqualified
	. "github.com/mmcloughlin/avo/operand" //nolint:revive // as above
	"github.com/mmcloughlin/avo/reg"
)

const (
	width    = 16 // lanes in a Vec
	vecBytes = 4 * width
)

// target is an instruction set, and the number of lanes that one of its registers holds.
type target struct {
	name  string
	lanes int
}

type vector = reg.VecVirtual

func (t target) register() vector {
	if t.lanes == 16 {
		return ZMM()
	}
	return YMM()
}

// function starts a function that equals a portable one. The caller ends it with done.
func (t target) function(name, signature string) {
	TEXT(name+t.name, NOSPLIT, "func"+signature)
	Doc(name + t.name + " equals " + name + ".")
	Pragma("noescape")
}

func done() {
	VZEROUPPER()
	RET()
}

// eachPart emits body for each register's worth of lanes in a Vec, given the first of those lanes.
func (t target) eachPart(body func(lane int)) {
	for lane := 0; lane < width; lane += t.lanes {
		body(lane)
	}
}

// cursor walks through memory in elements of a fixed size.
type cursor struct {
	Mem
	size int
}

func (c cursor) at(i int) Mem { return c.Offset(i * c.size) }

func (c cursor) skip(n int) { ADDQ(U32(n*c.size), c.Base) }

func base(slice string) Mem { return Mem{Base: Load(Param(slice).Base(), GP64())} }

func length(slice string) reg.Register { return Load(Param(slice).Len(), GP64()) }

// vecs points at a lane of the first element of a []Vec parameter.
func vecs(slice string, lane int) cursor { return cursor{base(slice).Offset(4 * lane), vecBytes} }

// byteVecs points at a lane of the first element of a []Bytes parameter.
func byteVecs(slice string, lane int) cursor { return cursor{base(slice).Offset(lane), width} }

// vec points at a lane of a *Vec parameter.
func vec(pointer string, lane int) Mem {
	return Mem{Base: Load(Param(pointer), GP64()), Disp: 4 * lane}
}

var labels int

func newLabel(name string) string {
	labels++
	return fmt.Sprintf("%s%d", name, labels)
}

// loop emits body and moves the cursors on by step, while count is at least step. It leaves the remainder in count.
func loop(count reg.Register, step int, cursors []cursor, body func()) {
	top, end := newLabel("loop"), newLabel("end")
	CMPQ(count, U32(step))
	JLT(LabelRef(end))
	Label(top)
	body()
	for _, c := range cursors {
		c.skip(step)
	}
	SUBQ(U32(step), count)
	CMPQ(count, U32(step))
	JGE(LabelRef(top))
	Label(end)
}

// op emits an instruction of the form result = a ∘ b. Only b may be in memory.
func (t target) op(instruction func(...Op), a vector, b Op) vector {
	result := t.register()
	instruction(b, a, result)
	return result
}

func (t target) add(a vector, b Op) vector   { return t.op(VADDPS, a, b) }
func (t target) sub(a vector, b Op) vector   { return t.op(VSUBPS, a, b) }
func (t target) times(a vector, b Op) vector { return t.op(VMULPS, a, b) }
func (t target) over(a vector, b Op) vector  { return t.op(VDIVPS, a, b) }

// unary emits an instruction of the form result = f(a).
func (t target) unary(instruction func(...Op), a Op) vector {
	result := t.register()
	instruction(a, result)
	return result
}

func (t target) read(m Mem) vector { return t.unary(VMOVUPS, m) }

func (t target) zero() vector {
	z := t.register()
	VXORPS(z, z, z)
	return z
}

var constants = map[uint32]Mem{}

// integer returns a register with the given bits in every lane.
func (t target) integer(bits uint32) vector {
	if _, ok := constants[bits]; !ok {
		constants[bits] = ConstData(fmt.Sprintf("const%08x", bits), U32(bits))
	}
	return t.unary(VBROADCASTSS, constants[bits])
}

func (t target) float(x float32) vector { return t.integer(math.Float32bits(x)) }
