package decode

// mediumRow updates a row by the tanh rule. The row holds its leaves' tanh. It needs minProductDegree
// to maxProductDegree edges in different columns, and a lift of at least lanes. The last arguments
// are the state and stride of a row that is soon due, which a kernel may fetch meanwhile.
func mediumRow(beliefs []int16, edges []edge, row []vector, lift int, _ *vector, _ int) {
	c := checks{tables: lookups(), beliefs: beliefs, edges: edges, lift: lift}
	for ; len(row) > 0; c.first, row = c.first+lanes, row[mediumRule.stride(len(edges)):] {
		messages := row[1:]
		c.multiplyOthers(&row[0], messages)
		for k := range edges {
			for i, product := range &c.products[k] {
				messages[k][i] = c.twiceAtanh[uint16(product)]
			}
		}
		c.send(messages)
	}
	c.mend()
}

// weakRow is mediumRow for leaves so weak that a message is just the leaf times the product of the
// other bits' tanh. The row holds those products in place of the messages, packed in pairs.
func weakRow(beliefs []int16, edges []edge, row []vector, lift int, _ *vector, _ int) {
	c := checks{tables: lookups(), beliefs: beliefs, edges: edges, lift: lift}
	var messages [maxProductDegree]vector
	for stride := weakRule.stride(len(edges)); len(row) > 0; c.first, row = c.first+lanes, row[stride:] {
		unpackMessages(messages[:], row[:stride])
		c.multiplyOthers(nil, messages[:])
		for k := 0; k < len(edges); k += 2 {
			pair := &row[1+k/2]
			if *pair = c.products[k]; k+1 < len(edges) {
				for i, product := range &c.products[k+1] {
					pair[i] = pack(pair[i], product)
				}
			}
		}
		unpackMessages(messages[:], row[:stride])
		c.send(messages[:])
	}
	c.mend()
}

// unpackMessages reads one vector of a weak row's checks.
func unpackMessages(messages, state []vector) {
	leaves := &state[0]
	for j := range state[1:] {
		even, odd := &messages[2*j], &messages[2*j+1]
		for i, pair := range &state[1+j] {
			even[i], odd[i] = multiply(leaves[i], pair), multiply(leaves[i], second(pair))
		}
	}
}

// checks is a vector of a row's checks in the middle of an update.
type checks struct {
	*tables
	beliefs     []int16
	edges       []edge
	first, lift int

	inputs, tanh, products [maxProductDegree + 1]vector // by edge
}

// multiplyOthers gives each edge the product of the other edges' tanh, and of factor if not nil.
func (c *checks) multiplyOthers(factor *vector, messages []vector) {
	if factor != nil {
		c.products[0] = *factor
	}
	for k := range c.edges {
		c.forward(&c.inputs[k], &c.tanh[k], &c.products[k+1], &c.products[k], c.edges[k].at(c.beliefs, c.first, c.lift), &messages[k])
		if k == 0 && factor == nil {
			c.products[1] = c.tanh[0]
		}
	}
	last := len(c.edges) - 1
	after := &c.tanh[last]
	for k := last - 1; k > 0; k-- {
		backward(&c.products[k], after, &c.tanh[k])
	}
	if factor == nil {
		c.products[0] = *after
	} else {
		backward(&c.products[0], after, &c.tanh[0])
	}
}

func (c *checks) send(messages []vector) {
	for k := range c.edges {
		belief, input, message := c.edges[k].at(c.beliefs, c.first, c.lift), &c.inputs[k], &messages[k]
		for i := range belief {
			belief[i] = add(input[i], message[i])
		}
	}
}

func (c *checks) mend() {
	for k := range c.edges {
		c.edges[k].mend(c.beliefs, c.lift)
	}
}

// forward takes an edge's last message out of its beliefs, and their tanh into a running product.
func (t *tables) forward(input, tanh, product, before, belief, message *vector) {
	for i := range lanes {
		x := subtract(belief[i], message[i])
		y := t.tanhHalf[uint16(x)]
		input[i], tanh[i], product[i] = x, y, multiply(before[i], y)
	}
}

// backward multiplies a message by the product of the edges after it, which then takes in its own.
func backward(message, after, tanh *vector) {
	for i, product := range after {
		message[i], after[i] = multiply(message[i], product), multiply(product, tanh[i])
	}
}
