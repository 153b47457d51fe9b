package main

import (
	"fmt"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// prefetchBytes is how far ahead a row's state is fetched. It streams from the last-level cache.
const prefetchBytes = 4096

// productRow is one function with a loop for each degree.
type productRow struct {
	*target
	medium bool

	beliefs, edges, state, minusLift reg.Register
	stateEnd                         Mem
	spills                           reg.Register // aligned room for what AVX2 has no registers for
}

func (t *target) productRow(name string, medium bool) {
	t.function(name, "(beliefs []int16, edges []edge, row []vector, lift int)")
	p := productRow{target: t, medium: medium, stateEnd: AllocLocal(8)}
	p.beliefs, p.edges, p.state = sliceBase("beliefs"), sliceBase("edges"), sliceBase("row")
	p.minusLift = Load(Param("lift"), GP64())
	NEGQ(p.minusLift)
	end := sliceLength("row")
	IMUL3Q(Imm(vectorBytes), end, end)
	ADDQ(p.state, end)
	MOVQ(end, p.stateEnd)
	t.holdTanh()
	if !t.wide {
		p.spills = GP64()
		LEAQ(AllocLocal((maxProductDegree+1)*vectorBytes/2).Offset(vectorBytes/2), p.spills)
		ANDQ(I8(-vectorBytes/2), p.spills)
	} else if medium {
		t.hold(atanhLinear, atanhQuintic)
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
	next := p.label("checks")
	for line := range 1 + degree {
		PREFETCHT0(Mem{Base: p.state, Disp: prefetchBytes + line*vectorBytes})
	}
	p.eachHalf(func() { p.checks(positions) }, p.state, p.beliefs)
	for k, position := range positions {
		advance(position, p.edge(k, edgeEnd), p.minusLift)
	}
	ADDQ(U32((1+degree)*vectorBytes), p.state)
	CMPQ(p.state, p.stateEnd)
	JCS(next)
}

// checks updates one register's worth of checks.
func (p *productRow) checks(positions []reg.GPVirtual) {
	degree, last := len(positions), len(positions)-1
	belief := func(k int) Mem { return Mem{Base: p.beliefs, Index: positions[k], Scale: 2} }
	message := func(k int) Mem { return Mem{Base: p.state, Disp: (1 + k) * vectorBytes} }
	inputs, tanh, products := make([]Op, degree), make([]Op, degree), make([]Op, degree)

	product := p.load(Mem{Base: p.state})
	for k := range degree {
		inputs[k] = p.apply(VPSUBSW, message(k), p.load(belief(k)))
		tanh[k], products[k] = p.tanhHalf(inputs[k]), product
		if !p.wide && degree > 3 {
			inputs[k] = p.park(inputs[k], message(k))
		}
		if !p.wide && degree > 5 && k < last {
			products[k] = p.park(product, Mem{Base: p.spills, Disp: k * vectorBytes / 2})
		}
		if k < last {
			product = p.multiply(product, tanh[k])
		}
	}
	after := tanh[last]
	for k := last; k >= 0; k-- {
		out := products[k]
		if k < last {
			out = p.multiply(out, after)
		}
		if 0 < k && k < last {
			after = p.multiply(after, tanh[k])
		}
		if p.medium {
			out = p.twiceAtanh(out)
		}
		p.move(p.apply(VPADDSW, inputs[k], out), belief(k))
		p.move(out, message(k))
	}
}

func (p *productRow) park(value Op, place Mem) Op {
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
