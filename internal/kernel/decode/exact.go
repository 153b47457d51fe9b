package decode

// exactRow takes any row. It goes edge by edge, not check by check, so that no vector waits for
// the long chain of boxPlus before it.
func (d *Decoder) exactRow(row *activeRow) {
	stride := exactRule.stride(len(row.edges))
	before := func(k int) []vector { return d.before[k*d.vectors:][:d.vectors] }
	for k := range len(row.edges) - 1 {
		d.kernels.gather(before(k+1), before(k), d.beliefs, &row.edges[k], row.state[1+k:], stride, d.lift)
	}
	for v := range d.after {
		d.after[v] = row.state[v*stride]
	}
	for k := len(row.edges) - 1; k >= 0; k-- {
		d.kernels.scatter(d.after, before(k), d.beliefs, &row.edges[k], row.state[1+k:], stride, d.lift)
		row.edges[k].mend(d.beliefs, d.lift)
	}
}

// gather is one edge of an exact row's first pass: after is before, with the edge's bits added in.
// The edge's messages are stride vectors apart.
func gather(after, before []vector, beliefs []int16, e *edge, messages []vector, stride, lift int) {
	table := lookups()
	for v := range after {
		var input vector
		belief, message := e.at(beliefs, v*lanes, lift), &messages[v*stride]
		for i := range input {
			input[i] = clamp(subtract(belief[i], message[i]), maxInput)
		}
		table.boxPlus(&after[v], &before[v], &input)
	}
}

// scatter is one edge of an exact row's second pass, which runs backwards. It sends what the edges
// before and after say together, and adds the edge's bits to after. The caller mends the column.
func scatter(after, before []vector, beliefs []int16, e *edge, messages []vector, stride, lift int) {
	table := lookups()
	for v := range after {
		var input, fresh vector
		belief, message := e.at(beliefs, v*lanes, lift), &messages[v*stride]
		table.boxPlus(&fresh, &before[v], &after[v])
		for i := range input {
			x := subtract(belief[i], message[i])
			input[i], belief[i] = clamp(x, maxInput), add(x, fresh[i])
		}
		*message = fresh
		table.boxPlus(&after[v], &after[v], &input)
	}
}
