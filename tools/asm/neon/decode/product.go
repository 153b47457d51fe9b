package main

import . "github.com/crossrot/crossrot/tools/asm/neon" //nolint:revive,staticcheck // instructions read best unqualified

// rule is how a row keeps its messages. Each vector of state after the leaves serves group edges.
type rule struct {
	group        int
	leafIsFactor bool
	// keep turns a group's products into state, and message turns that into the message of its kth edge.
	keep    func(products []*Reg) *Reg
	message func(leaf, state *Reg, k int) *Reg
}

func newMediumRule() rule {
	twiceAtanh := newTwiceAtanh()
	return rule{
		group: 1, leafIsFactor: true,
		keep:    func(products []*Reg) *Reg { return twiceAtanh(products[0]) },
		message: func(_, state *Reg, _ int) *Reg { return state },
	}
}

func newWeakRule() rule {
	toByte, fromHighByte := filled("const_toByte"), filled("const_fromByte<<7")
	return rule{
		group: 2,
		keep: func(products []*Reg) *Reg {
			if len(products) == 1 {
				return products[0]
			}
			return ADD16.Of(SHL(16, 8).Of(multiply(products[0], toByte)), multiply(products[1], toByte))
		},
		message: func(leaf, pair *Reg, k int) *Reg {
			if k == 1 {
				pair = multiply(SHL(16, 8).Of(pair), fromHighByte)
			}
			return multiply(leaf, pair)
		},
	}
}

// productRow is one function with a loop for each degree.
func productRow(name string, newRule func() rule) {
	Function(name, "(beliefs []int16, edges []edge, row []vector, lift int, ahead *vector, aheadStride int)", func() {
		r, tanhHalf := newRule(), newTanhHalf()
		beliefs, edges, state, lift := Base("beliefs"), Base("edges"), Base("row"), Word("lift")
		for degree := minProductDegree; degree <= maxProductDegree; degree++ {
			When(Len("edges"), degree, func() {
				cursors := make([]cursor, degree)
				for k := range cursors {
					cursors[k] = newCursor(beliefs, edges, k)
				}
				stride := 1 + (degree+r.group-1)/r.group
				Loop(Len("row"), stride, func() {
					Loop(Int(parts), 1, func() { r.checks(state, cursors, tanhHalf) })
					Advance((stride-1)*vectorBytes, state)
					for _, c := range cursors {
						c.wrap(lift)
					}
				})
			})
		}
		mend(beliefs, edges, lift)
	})
}

// checks updates one register's worth of checks, and moves on to the next.
func (r rule) checks(state *Reg, cursors []cursor, tanhHalf func(*Reg) *Reg) {
	degree, last := len(cursors), len(cursors)-1
	inputs, tanh, products := make([]*Reg, degree), make([]*Reg, degree), make([]*Reg, degree)
	offset := func(k int) int { return (1 + k/r.group) * vectorBytes }

	leaf := Read(state, 0)
	if r.leafIsFactor {
		products[0] = leaf
	}
	var kept *Reg
	for k, c := range cursors {
		if k%r.group == 0 {
			kept = Read(state, offset(k))
		}
		inputs[k] = SQSUB16.Of(Read(c.at, 0), r.message(leaf, kept, k%r.group))
		if tanh[k] = tanhHalf(inputs[k]); k < last {
			products[k+1] = multiply(products[k], tanh[k])
		}
	}

	var after *Reg
	for k := last; k >= 0; k-- {
		if products[k] = multiply(products[k], after); k > 0 {
			after = multiply(after, tanh[k])
		}
		if k%r.group == 0 {
			group := products[k:min(k+r.group, degree)]
			kept = r.keep(group)
			Store(state, offset(k), kept)
			for i := range group {
				Append(cursors[k+i].at, SQADD16.Of(inputs[k+i], r.message(leaf, kept, i)))
			}
		}
	}
	Advance(Bytes, state)
}

// mend is edge.mend for every edge.
func mend(beliefs, edges, lift *Reg) {
	numbers, step := Literal(0x0003_0002_0001_0000, 0x0007_0006_0005_0004), Spread(Int(lanes/parts), "H8")
	Loop(Len("edges"), 1, func() {
		mirror := Scalar("ADD %v<<1, %v", Scalar("MOVWU edge_end(%v)", edges), beliefs)
		head := Scalar("SUB %v<<1, %v", lift, mirror)
		wrapped := Spread(Scalar("MOVWU edge_wrapped(%v)", edges), "H8")
		merged, mirrored := Load(head, 0, parts), Load(mirror, 0, parts)
		for i := range merged {
			if i > 0 {
				wrapped = SUB16.Of(wrapped, step)
			}
			merged[i] = BSL.Into(CMGT16.Of(wrapped, numbers), mirrored[i], merged[i])
		}
		Store(head, 0, merged...)
		Store(mirror, 0, merged...)
		Emit("ADD $edge__size, %v", edges)
	})
}
