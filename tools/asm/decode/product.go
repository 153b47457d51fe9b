package main

import (
	"fmt"

	. "github.com/mmcloughlin/avo/build"   //nolint:revive // instructions read best unqualified
	. "github.com/mmcloughlin/avo/operand" //nolint:revive // as above
	"github.com/mmcloughlin/avo/reg"
)

// productRow is one function with a loop for each degree.
type productRow struct {
	*target
	medium bool

	beliefs, edges, state, minusLift reg.Register
	leaf                             Op
	stateEnd, ahead, aheadStep       Mem
	spills                           reg.Register // aligned room for what AVX2 has no registers for
}

func (t *target) productRow(name string, medium bool) {
	t.function(name, "(beliefs []int16, edges []edge, row []vector, lift int, ahead *vector, aheadStride int)")
	p := productRow{target: t, medium: medium, stateEnd: AllocLocal(8), ahead: AllocLocal(8), aheadStep: AllocLocal(8)}
	p.beliefs, p.edges, p.state = sliceBase("beliefs"), sliceBase("edges"), sliceBase("row")
	p.minusLift = Load(Param("lift"), GP64())
	NEGQ(p.minusLift)
	end := sliceLength("row")
	IMUL3Q(Imm(vectorBytes), end, end)
	ADDQ(p.state, end)
	MOVQ(end, p.stateEnd)
	MOVQ(Load(Param("ahead"), GP64()), p.ahead)
	step := Load(Param("aheadStride"), GP64())
	IMUL3Q(Imm(vectorBytes), step, step)
	MOVQ(step, p.aheadStep)
	t.holdTanh()
	switch {
	case !t.wide:
		p.spills = GP64()
		LEAQ(AllocLocal((2*maxProductDegree+1)*vectorBytes/2).Offset(vectorBytes/2), p.spills)
		ANDQ(I8(-vectorBytes/2), p.spills)
	case medium:
		t.hold(atanhLinear, atanhQuintic)
	default:
		t.hold(toByte, fromByte)
	}

	count := sliceLength("edges")
	for degree := minProductDegree; degree <= maxProductDegree; degree++ {
		other := fmt.Sprintf("above%d", degree)
		CMPQ(count, Imm(uint64(degree)))
		JNE(LabelRef(other))
		p.loop(degree)
		JMP(LabelRef("mend"))
		Label(other)
	}
	Label("mend")
	p.mend()
	finish()
}

func (p *productRow) edge(k, field int) Mem { return Mem{Base: p.edges, Disp: k*edgeBytes + field} }

func (p *productRow) loop(degree int) {
	positions := make([]reg.GPVirtual, degree)
	for k := range positions {
		positions[k] = GP64()
		MOVL(p.edge(k, edgeStart), positions[k].As32())
	}
	stride := 1 + degree
	if !p.medium {
		stride = 1 + (degree+1)/2
	}
	next := p.label("checks")
	p.prefetch()
	p.eachHalf(func() { p.checks(positions) }, p.state, p.beliefs)
	for k, position := range positions {
		advance(position, p.edge(k, edgeEnd), p.minusLift)
	}
	ADDQ(U32(stride*vectorBytes), p.state)
	CMPQ(p.state, p.stateEnd)
	JCS(next)
}

// prefetch asks for one vector of checks of the row ahead. Spread so, the fetches hide behind the arithmetic.
func (p *productRow) prefetch() {
	line := GP64()
	MOVQ(p.aheadStep, line)
	ADDQ(line, p.ahead)
	NEGQ(line)
	ADDQ(p.ahead, line)
	next := p.label("fetch")
	PREFETCHT0(Mem{Base: line})
	ADDQ(Imm(vectorBytes), line)
	CMPQ(line, p.ahead)
	JCS(next)
}

func (p *productRow) stateVector(i int) Mem { return Mem{Base: p.state, Disp: i * vectorBytes} }

// checks updates one register's worth of checks.
func (p *productRow) checks(positions []reg.GPVirtual) {
	degree, last := len(positions), len(positions)-1
	belief := func(k int) Mem { return Mem{Base: p.beliefs, Index: positions[k], Scale: 2} }
	inputs, tanh, products := make([]Op, degree), make([]Op, degree), make([]Op, degree)

	var product Op // nil while it has no factor
	if p.leaf = p.stateVector(0); p.wide {
		p.leaf = p.load(p.leaf)
	}
	if p.medium {
		product = p.leaf
	}
	for k := range degree {
		inputs[k] = p.apply(VPSUBSW, p.lastMessage(k), p.load(belief(k)))
		tanh[k], products[k] = p.tanhHalf(inputs[k]), product
		if !p.wide && degree > 3 {
			inputs[k] = p.spill(inputs[k], k)
		}
		if !p.wide && degree > 5 && k < last && IsRegister(product) {
			products[k] = p.spill(product, maxProductDegree+k)
		}
		if k < last {
			product = p.multiply(product, tanh[k])
		}
	}

	send := func(k int, message Op) { p.move(p.apply(VPADDSW, inputs[k], message), belief(k)) }
	var after Op
	for k := last; k >= 0; k-- {
		if products[k] = p.multiply(products[k], after); k > 0 {
			after = p.multiply(after, tanh[k])
		}
		switch {
		case p.medium:
			message := p.twiceAtanh(products[k])
			p.move(message, p.stateVector(1+k))
			send(k, message)
		case k%2 == 0:
			pair := products[k]
			if k < last {
				pair = p.pack(products[k], products[k+1])
				send(k+1, p.weakMessage(pair, k+1))
			}
			p.move(pair, p.stateVector(1+k/2))
			send(k, p.weakMessage(pair, k))
		}
	}
}

func (p *productRow) lastMessage(k int) Op {
	if p.medium {
		return p.stateVector(1 + k)
	}
	return p.weakMessage(p.stateVector(1+k/2), k)
}

func (p *productRow) weakMessage(pair Op, k int) Op {
	if k%2 == 1 {
		pair = p.second(pair)
	}
	return p.multiply(p.leaf, pair)
}

func (p *productRow) spill(value Op, slot int) Op {
	place := Mem{Base: p.spills, Disp: slot * vectorBytes / 2}
	p.move(value, place)
	return place
}

// mend is edge.mend for every edge.
func (p *productRow) mend() {
	count, mirror, head := sliceLength("edges"), GP64(), GP64()
	next := p.label("column")
	MOVL(p.edge(0, edgeEnd), mirror.As32())
	LEAQ(Mem{Base: p.beliefs, Index: mirror, Scale: 2}, mirror)
	LEAQ(Mem{Base: mirror, Index: p.minusLift, Scale: 2}, head)
	wrapped := p.apply(VPBROADCASTW, p.edge(0, edgeWrapped))
	for offset := 0; offset < vectorBytes; offset += int(p.register().Size()) {
		first, second := Mem{Base: head, Disp: offset}, Mem{Base: mirror, Disp: offset}
		merged := p.load(first)
		if p.wide {
			fromMirror := K()
			VPCMPGTW(laneNumbers.address(), wrapped, fromMirror)
			VPBLENDMW(second, merged, fromMirror, merged)
		} else {
			VPBLENDVB(p.apply(VPCMPGTW, laneNumbers.address().Offset(offset), wrapped), second, merged, merged)
		}
		p.move(merged, first)
		p.move(merged, second)
	}
	ADDQ(Imm(edgeBytes), p.edges)
	DECQ(count)
	JNZ(next)
}
