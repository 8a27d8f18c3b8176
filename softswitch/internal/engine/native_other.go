//go:build !(linux && amd64)

package engine

type native struct{}

func newNative(*Program) *native { return nil }

func (p *Pipeline) run(pc int, packet *Packet) { p.interpret(p.program.code, pc, packet) }
