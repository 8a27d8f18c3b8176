package engine

// Arithmetic on more than 64 bits, as p4c writes it for IPv6 addresses and for a look-ahead
// at a whole header. Words are least significant first.

// binary evaluates an arithmetic operation to at least want words. The JSON has no types, but p4c
// masks every result that could outgrow its type, so a mask's width gives want for its operand.
func (c *compiler) binary(code opcode, op *operation, want int) []value {
	_, leaf := unwrap(op.Right)
	if code == opAnd && leaf.Type == "hexstr" {
		want = len(c.words(op.Right))
	} else if code == opShr {
		want = 1
	}
	x := c.evaluate(op.Left, want)
	if code == opShl || code == opShr {
		return c.combine(code, x, c.words(op.Right), want)
	}
	return c.combine(code, x, c.evaluate(op.Right, want), want)
}

func (c *compiler) combine(code opcode, x, y []value, want int) []value {
	size := max(len(x), len(y), want)
	if size == 1 {
		keep, fixed := c.constants[y[0].slot]
		if fixed && code == opAnd && !y[0].signed {
			return []value{c.mask(x[0], keep)}
		}
		if code == opShr && x[0].signed {
			code = opSar
		}
		return []value{c.arithmetic(code, x[0], y[0])}
	}
	if x[0].signed || y[0].signed || code == opMul {
		unsupported("signed arithmetic or multiplication on more than 64 bits")
	}
	if code == opAnd {
		size = min(len(x), len(y))
	}
	result := make([]value, size)
	carry := c.constant(0)
	if code == opSub {
		code, y, carry = opAdd, c.invert(y, size), c.constant(1)
	}
	for i := range result {
		a, b := c.word(x, i), c.word(y, i)
		switch code {
		case opShl, opShr:
			result[i] = c.shifted(code, x, y, i)
		case opAdd:
			result[i] = c.arithmetic(opAdd, c.arithmetic(opAdd, a, b), carry)
			either := c.arithmetic(opAnd, c.arithmetic(opOr, a, b), c.invert(result[i:i+1], 1)[0])
			carry = c.arithmetic(opShr, c.arithmetic(opOr, either, c.arithmetic(opAnd, a, b)), c.constant(63))
		default:
			result[i] = c.arithmetic(code, a, b)
		}
	}
	for len(result) > 1 && result[len(result)-1].bits == 0 {
		result = result[:len(result)-1]
	}
	return result
}

// word is 0 beyond either end of a number.
func (c *compiler) word(words []value, i int) value {
	if i < 0 || i >= len(words) {
		return c.constant(0)
	}
	return words[i]
}

func (c *compiler) invert(x []value, size int) []value {
	result := make([]value, max(size, len(x)))
	for i := range result {
		result[i] = c.arithmetic(opXor, c.word(x, i), c.constant(ones(64)))
	}
	return result
}

// shifted returns word i of a shift.
func (c *compiler) shifted(code opcode, x, count []value, i int) value {
	distance, fixed := c.constants[count[0].slot]
	if !fixed || len(count) > 1 {
		unsupported("a shift of more than 64 bits by a run-time distance")
	}
	lowest := 64*i + int(min(distance, 2*maxFieldBits)) // the bit of x that lands at the bottom
	if code == opShl {
		lowest = 128*i - lowest
	}
	at, offset := lowest>>6, uint64(lowest&63)
	result := c.arithmetic(opShr, c.word(x, at), c.constant(offset))
	above := c.word(x, at+1)
	if offset != 0 && above.bits != 0 {
		result = c.arithmetic(opOr, result, c.arithmetic(opShl, above, c.constant(64-offset)))
	}
	return result
}
