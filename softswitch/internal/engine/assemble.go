package engine

var opposite = map[opcode]opcode{
	opEqual: opNotEqual, opNotEqual: opEqual, opLess: opNotLess, opNotLess: opLess, opValid: opInvalid, opInvalid: opValid,
}

// assemble appends a routine to the program's code and returns its entry point.
func (p *Program) assemble(entry *block) int {
	start := len(p.code)
	order := reversePostorder(entry)
	addresses, targets := map[*block]int{}, map[int]*block{}
	jump := func(in insn, target *block) {
		if in.op == opJump && len(target.steps) == 0 && target.last.op == opHalt {
			in.op = opHalt
		}
		targets[len(p.code)] = target
		p.code = append(p.code, in)
	}
	for i, b := range order {
		addresses[b] = len(p.code)
		for _, s := range b.steps {
			p.code = append(p.code, p.lower(s))
		}
		var following *block
		if i+1 < len(order) {
			following = order[i+1]
		}
		test, then, otherwise := b.last.insn, b.then, b.otherwise
		if reversed, ok := opposite[test.op]; ok && then == following {
			test.op, then, otherwise = reversed, otherwise, then
		}
		switch test.op {
		case opHalt:
			p.code = append(p.code, test)
			continue
		case opJump:
			otherwise = then
		default:
			jump(test, then)
		}
		if otherwise != following {
			jump(insn{op: opJump}, otherwise)
		}
	}
	if len(p.code) > maxSlots {
		refuse("the program is too large: it needs over %d instructions", maxSlots)
	}
	for address, target := range targets {
		p.code[address].dst = slot(addresses[target])
	}
	return start
}

// lower hands the operands that do not fit an instruction to its table, hasher or digest.
func (p *Program) lower(s step) insn {
	switch s.op {
	case opHash:
		p.hashers[s.imm].args = s.args
	case opDigest:
		p.digests[s.imm].args = s.args
	case opLookup, opApply:
		p.tables[s.imm].args = s.args
		s.b = s.sets[0] // the hit flag, which the parameters follow
	}
	return s.insn
}
