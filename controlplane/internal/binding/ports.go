package binding

import (
	"slices"

	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"
)

// PortsOf returns, in order, the ports that have entries in a reply to Tables.
func (p *Pipeline) PortsOf(installed []*p4v1.Entity) []uint32 {
	var ports []uint32
	for _, entity := range installed {
		if port, known := p.portOf(entity.GetTableEntry()); known {
			ports = append(ports, port)
		}
	}
	slices.Sort(ports)
	return slices.Compact(ports)
}
