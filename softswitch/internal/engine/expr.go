package engine

import (
	"encoding/json"
	"math/big"
)

var arithmeticOps = map[string]opcode{
	"+": opAdd, "-": opSub, "*": opMul, "&": opAnd, "|": opOr, "^": opXor, "<<": opShl, ">>": opShr,
}

// unwrap strips the layers of {"type": "expression"} round n. It returns either an
// operation or a leaf.
func unwrap(n *node) (*operation, node) {
	if n == nil {
		refuse("an operator lacks an operand")
	}
	leaf := *n
	for leaf.Type == "expression" {
		var inner struct {
			node
			operation
		}
		// The right operand of access_field is a bare number, which does not decode.
		if err := json.Unmarshal(leaf.Value, &inner); inner.Op == "access_field" {
			unsupported("a header stack with a run-time index")
		} else if err != nil {
			refuse("malformed expression: %v", err)
		}
		if inner.Op != "" {
			return &inner.operation, node{}
		}
		leaf = inner.node
	}
	return nil, leaf
}

// bigWords splits a number into count words in two's complement, least significant first.
func bigWords(number *big.Int, count int) []uint64 {
	words := make([]uint64, count)
	low := new(big.Int).SetUint64(ones(64))
	for i := range words {
		word := new(big.Int).Rsh(number, uint(64*i))
		words[i] = word.And(word, low).Uint64()
	}
	return words
}

// words evaluates n at any width.
func (c *compiler) words(n *node) []value { return c.evaluate(n, 1) }

// evaluate is words for a result that a mask of want words will be applied to.
func (c *compiler) evaluate(n *node, want int) []value {
	op, leaf := unwrap(n)
	if op != nil {
		return c.operate(op, want)
	}
	switch leaf.Type {
	case "field":
		h := c.validityOf(leaf.Value)
		if h != nil {
			return []value{c.truth(n)}
		}
		return c.fieldValue(c.field(leaf.Value))
	case "hexstr":
		return c.literal(parseHex(decode[string](leaf.Value)))
	case "bool":
		return []value{c.truth(n)}
	case "runtime_data", "local":
		index := decode[int](leaf.Value)
		if index < 0 || index >= len(c.params) {
			refuse("the action has no parameter %d", index)
		}
		return c.params[index]
	case "lookahead":
		return c.lookahead(decode[[2]int](leaf.Value))
	case "stack_field":
		return []value{c.lastOfStack(leaf.Value)}
	}
	unsupported("operand type %q", leaf.Type)
	return nil
}

func (c *compiler) fieldValue(f *field) []value {
	words := c.read(f)
	if f.signed {
		words[0] = c.signExtend(words[0], f.width)
	}
	return words
}

func (c *compiler) literal(number *big.Int) []value {
	if number.BitLen() > maxFieldBits {
		refuse("a constant is wider than %d bits", maxFieldBits)
	}
	var words []value
	for _, word := range bigWords(number, len(wordWidths(number.BitLen()))) {
		words = append(words, c.constant(word))
	}
	words[0].signed = number.Sign() < 0
	return words
}

func (c *compiler) value(n *node) value {
	words := c.words(n)
	if len(words) > 1 {
		unsupported("this use of a value of more than 64 bits")
	}
	return words[0]
}

// number evaluates an operand that must be a constant of at most limit.
func (c *compiler) number(n *node, limit uint64) uint64 {
	number, ok := c.constants[c.value(n).slot]
	if !ok || number > limit {
		refuse("an operand must be a constant of at most %d", limit)
	}
	return number
}

// operate computes modulo 2^64 for each word. That matches bmv2's unbounded integers, because
// p4c masks every result that could outgrow its type.
func (c *compiler) operate(op *operation, want int) []value {
	switch code, ok := arithmeticOps[op.Op]; {
	case ok && op.Left != nil:
		return c.binary(code, op, want)
	case op.Op == "-":
		return c.combine(opSub, []value{c.constant(0)}, c.evaluate(op.Right, want), want)
	case op.Op == "~":
		return c.invert(c.evaluate(op.Right, want), want)
	}
	return []value{c.operateOnWords(op)}
}

func (c *compiler) operateOnWords(op *operation) value {
	switch op.Op {
	case "two_comp_mod":
		return c.signExtend(c.value(op.Left), int(c.number(op.Right, 64)))
	case "usat_cast":
		return c.clamp(c.value(op.Left), 0, ones(int(c.number(op.Right, 62))))
	case "sat_cast":
		top := ones(int(c.number(op.Right, 62))) >> 1
		return c.clamp(c.value(op.Left), ^top, top)
	case "?":
		return c.choose(c.tester(op.Cond),
			func() value { return c.value(op.Left) }, func() value { return c.value(op.Right) })
	case "b2d":
		inner, _ := unwrap(op.Right)
		if inner != nil && inner.Op == "d2b" {
			v := c.value(inner.Right)
			if v.bits <= 1 {
				return v
			}
		}
		return c.truth(op.Right)
	}
	return c.asBit(func(then, otherwise *block) { c.testOperation(op, then, otherwise) })
}

func (c *compiler) clamp(v value, low, high uint64) value {
	v.bits, v.signed = 64, true
	floor, ceiling := c.constant(low), c.constant(high)
	return c.choose(func(then, otherwise *block) { c.less(v, floor, then, otherwise) },
		func() value { return floor },
		func() value {
			return c.choose(func(then, otherwise *block) { c.less(ceiling, v, then, otherwise) },
				func() value { return ceiling }, func() value { return v })
		})
}

func (c *compiler) tester(n *node) func(then, otherwise *block) {
	return func(then, otherwise *block) { c.test(n, then, otherwise) }
}

func (c *compiler) truth(n *node) value { return c.asBit(c.tester(n)) }

func (c *compiler) asBit(test func(then, otherwise *block)) value {
	return c.choose(test, func() value { return c.constant(1) }, func() value { return c.constant(0) })
}

// test ends the current block with a branch on n.
func (c *compiler) test(n *node, then, otherwise *block) {
	op, leaf := unwrap(n)
	switch {
	case op != nil && isLogical(op.Op):
		c.testOperation(op, then, otherwise)
	case leaf.Type == "bool" && decode[bool](leaf.Value):
		c.jump(then)
	case leaf.Type == "bool":
		c.jump(otherwise)
	case leaf.Type == "field" && c.validityOf(leaf.Value) != nil:
		c.branch(insn{op: opValid, aux: c.validityOf(leaf.Value).index}, then, otherwise)
	default:
		c.branch(insn{op: opEqual, a: c.value(n).slot, b: c.constant(0).slot}, otherwise, then)
	}
}

func isLogical(op string) bool {
	switch op {
	case "and", "or", "not", "d2b", "b2d", "valid", "==", "!=", "<", ">", "<=", ">=":
		return true
	}
	return false
}

func (c *compiler) testOperation(op *operation, then, otherwise *block) {
	switch op.Op {
	case "and", "or":
		second := newBlock()
		if op.Op == "and" {
			c.test(op.Left, second, otherwise)
		} else {
			c.test(op.Left, then, second)
		}
		c.enter(second)
		c.test(op.Right, then, otherwise)
	case "not":
		c.test(op.Right, otherwise, then)
	case "d2b", "b2d":
		c.test(op.Right, then, otherwise)
	case "valid":
		_, leaf := unwrap(op.Right)
		c.branch(insn{op: opValid, aux: c.header(leaf).index}, then, otherwise)
	case "==":
		c.equal(c.words(op.Left), c.words(op.Right), then, otherwise)
	case "!=":
		c.equal(c.words(op.Left), c.words(op.Right), otherwise, then)
	case "<":
		c.less(c.value(op.Left), c.value(op.Right), then, otherwise)
	case ">":
		c.less(c.value(op.Right), c.value(op.Left), then, otherwise)
	case ">=":
		c.less(c.value(op.Left), c.value(op.Right), otherwise, then)
	case "<=":
		c.less(c.value(op.Right), c.value(op.Left), otherwise, then)
	default:
		unsupported("operator %q", op.Op)
	}
}

func (c *compiler) equal(x, y []value, then, otherwise *block) {
	for i := range max(len(x), len(y)) {
		c.leaveIf(insn{op: opNotEqual, a: c.word(x, i).slot, b: c.word(y, i).slot}, otherwise)
	}
	c.jump(then)
}

// lastOfStack reads a field of the last header that the parser put on a stack.
func (c *compiler) lastOfStack(reference json.RawMessage) value {
	name := decode[[2]string](reference)
	stack := lookup(c.stacks, "header stack", name[0])
	f := c.stackField(name)
	if f.width > 64 {
		unsupported("reading %s.last.%s, wider than 64 bits,", name[0], name[1])
	}
	result, join := value{slot: c.newSlot(), bits: f.width}, newBlock()
	for i := len(stack) - 1; i >= 0; i-- {
		earlier := newBlock()
		c.leaveIf(insn{op: opInvalid, aux: stack[i].index}, earlier)
		c.move(result.slot, c.load(f.offset+8*(stack[i].offset-stack[0].offset), f.width))
		c.jump(join)
		c.enter(earlier)
	}
	c.reject("StackOutOfBounds")
	c.enter(join)
	return result
}

// stackField finds a field in the first element of a stack.
func (c *compiler) stackField(name [2]string) *field {
	f := lookup(c.fields, "field", [2]string{name[0] + "[0]", name[1]})
	stack := lookup(c.stacks, "header stack", name[0])
	for _, h := range stack {
		if f.header != stack[0] || h.size != f.header.size {
			refuse("the headers of stack %s differ", name[0])
		}
	}
	return f
}
