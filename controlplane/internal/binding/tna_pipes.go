package binding

import (
	"fmt"

	"github.com/pi2-aqm/pi2/controlplane/stats"
	"github.com/pi2-aqm/pi2/internal/portbuffer"
)

// On a chip such as Tofino each pipe has its own registers, and within a pipe
// ingress and egress share nothing. A write reaches every pipe and a counter is
// summed over them, but RegisterEntry cannot name a pipe: Stratum reads the first.

// QueuesNeedProbes reports whether FieldQueue is to be read by probes even where
// RegisterEntry is served. Such probes bring no other field and cannot write.
func (p *Pipeline) QueuesNeedProbes() bool { return p.portsPerPipe > 0 && p.probe != nil }

// BehindStratum reports whether the P4Info is the chip's own, and not that of pi2 agent, which
// hides the pipes.
func (p *Pipeline) BehindStratum() bool { return p.portsPerPipe > 0 }

// ManualDepth returns the cells that the operator should give each of a port's queues. It is 0 where
// the switch needs no such setting, or where pi2 agent makes it.
func (p *Pipeline) ManualDepth(port Port) int {
	if p.cellBytes == 0 || p.takes("depth_delay") {
		return 0
	}
	return port.Depth().Cells(int(p.cellBytes))
}

// checkPipe refuses a port whose queues would always seem to be empty.
func (p *Pipeline) checkPipe(port uint32) error {
	if p.portsPerPipe == 0 || port < p.portsPerPipe || p.QueuesNeedProbes() {
		return nil
	}
	return fmt.Errorf("it is in pipe %d, and without Pi2Probe in the pipeline only pipe 0 (ports below %d) can be read",
		port/p.portsPerPipe, p.portsPerPipe)
}

// Depth returns what decides the depth of the port's queues on such a chip.
func (port Port) Depth() portbuffer.Depth {
	c := port.AQM.ForLink(port.Rate, 0)
	depth := portbuffer.Depth{Rate: port.Rate, Limit: c.Limit, MTU: c.MTU}
	if c.Type.Controlled() && c.Guard {
		depth.Guard = c.GuardLevels().Usual
	}
	return depth
}

// probePadding makes a probe long enough for a chip, which discards runts.
var probePadding [64]byte

// joinHalves combines a queue's ingress and egress counters, each of which counts a packet in one cell only.
// Ingress counts a packet as either admitted or left to the fallback. Egress counts it as forwarded, marked,
// or dropped by the fallback.
func joinHalves(ingress, egress stats.Queue, markedBytes uint64) stats.Queue {
	joined := ingress
	// The halves are not read at one instant, so egress may be ahead.
	joined.Admitted += ingress.Fallback - min(egress.Dropped(), ingress.Fallback)
	joined.DroppedNotECT += egress.DroppedNotECT
	joined.DroppedECN += egress.DroppedECN
	joined.Forwarded = egress.Forwarded + egress.Marked
	joined.ForwardedBytes = egress.ForwardedBytes + markedBytes
	joined.Marked = egress.Marked
	return joined
}
