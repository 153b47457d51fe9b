package main

import (
	. "github.com/mmcloughlin/avo/build"   //nolint:revive // instructions read best unqualified
	. "github.com/mmcloughlin/avo/operand" //nolint:revive // as above
)

// exactPlaces are the addresses that one step of an exact row works on.
type exactPlaces struct{ after, before, belief, message Mem }

func (t *target) gather() {
	t.exactPass("gather", func(at exactPlaces, input Op) {
		t.move(t.boxPlus(t.clamp(input, minusMaxInput, maxInput), t.load(at.before)), at.after)
	})
}

func (t *target) scatter() {
	t.exactPass("scatter", func(at exactPlaces, input Op) {
		after := t.load(at.after)
		out := t.boxPlus(after, t.load(at.before))
		t.move(t.boxPlus(after, t.clamp(input, minusMaxInput, maxInput)), at.after)
		t.move(out, at.message)
		t.move(t.apply(VPADDSW, input, out), at.belief)
	})
}

// exactPass runs step over one edge. Its input is the belief less the edge's last message.
func (t *target) exactPass(name string, step func(at exactPlaces, input Op)) {
	t.function(name, "(after, before []vector, beliefs []int16, e *edge, messages []vector, stride, lift int)")
	after, before, beliefs, messages := sliceBase("after"), sliceBase("before"), sliceBase("beliefs"), sliceBase("messages")
	count, edge := sliceLength("after"), Mem{Base: Load(Param("e"), GP64())}
	stride, minusLift, position := Load(Param("stride"), GP64()), Load(Param("lift"), GP64()), GP64()
	IMUL3Q(Imm(vectorBytes), stride, stride)
	NEGQ(minusLift)
	MOVL(edge.Offset(edgeStart), position.As32())
	t.hold(maxInput, minusMaxInput, correctionEnd, correctionScale)

	next := t.label("checks")
	at := exactPlaces{Mem{Base: after}, Mem{Base: before}, Mem{Base: beliefs, Index: position, Scale: 2}, Mem{Base: messages}}
	t.eachHalf(func() { step(at, t.apply(VPSUBSW, at.message, t.load(at.belief))) }, after, before, beliefs, messages)
	advance(position, edge.Offset(edgeEnd), minusLift)
	ADDQ(Imm(vectorBytes), after)
	ADDQ(Imm(vectorBytes), before)
	ADDQ(stride, messages)
	DECQ(count)
	JNZ(next)
	finish()
}
