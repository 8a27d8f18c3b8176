package softswitch

import (
	"log/slog"
	"time"

	"github.com/pi2-aqm/pi2/internal/portloss"
)

// PortStats counts a port's frames since the switch started.
type PortStats struct {
	Received uint64
	Sent     uint64
	// Refused counts the frames received here that were not queued: the program dropped
	// them, or their port was full.
	Refused uint64
	// InputLost counts frames that the kernel or the link lost before the program saw them.
	InputLost uint64
	// OutputLost counts frames that left their queue but that the link did not take.
	OutputLost uint64
	// Held is the number of frames now in the port's queues and its delay line.
	Held uint64
}

// Stats returns the counts of every port that has a link or was sent a frame.
func (s *Switch) Stats() map[uint32]PortStats {
	all := map[uint32]PortStats{}
	s.eachPort(func(p *port) {
		if p.number == s.cpuPort {
			return
		}
		stats := p.stats
		stats.Held = uint64(s.path.Backlog(p.number) + p.line.Len() + p.sending)
		stats.InputLost = p.lost[portloss.InputOverflow] + p.lost[portloss.Offload]
		for _, count := range p.lost[portloss.PipelineChange:] {
			stats.OutputLost += count
		}
		all[p.number] = stats
	})
	return all
}

// Losses counts, by port and by reason, the frames that were lost although the program did
// not drop them. docs/switch.md lists the reasons.
func (s *Switch) Losses() map[uint32]map[string]uint64 {
	all := map[uint32]map[string]uint64{}
	for _, p := range s.report() {
		all[p.Number] = p.Lost
	}
	return all
}

// eachPort visits the ports with their counts up to date. Forwarding goes on between two ports.
func (s *Switch) eachPort(visit func(*port)) {
	s.mu.Lock()
	s.settleDone()
	ports := s.ports
	s.mu.Unlock()
	for _, p := range ports[:] {
		if p == nil {
			continue
		}
		s.mu.Lock()
		if p.link != nil {
			p.link.collect(&p.lost)
		}
		visit(p)
		s.mu.Unlock()
	}
}

func (s *Switch) report() (ports []portloss.Port) {
	var counts []portloss.Counts
	s.eachPort(func(p *port) {
		report := portloss.Port{Number: p.number, Sent: p.stats.Sent}
		if p.link != nil {
			fault := p.link.fault()
			if fault != nil {
				report.Fault, report.Detail = fault.reason.String(), fault.detail
			}
		}
		ports, counts = append(ports, report), append(counts, p.lost)
	})
	for i := range ports { // Forwarding does not wait for this.
		ports[i].Lost = counts[i].ByLabel()
	}
	return ports
}

// logLosses runs until Close.
func (s *Switch) logLosses(log *slog.Logger) {
	ticker := time.NewTicker(time.Second)
	defer ticker.Stop()
	for journal := new(portloss.Journal); ; {
		journal.Note(log, time.Now(), s.report())
		select {
		case <-s.closing:
			return
		case <-ticker.C:
		}
	}
}
