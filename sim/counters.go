package sim

import (
	"time"

	"github.com/pi2-aqm/pi2/controlplane/stats"
	"github.com/pi2-aqm/pi2/sim/internal/record"
)

// meter reads the bottleneck's counters whenever a summary begins or ends. Only the data plane
// knows which packets were tail drops, were redirected, or were judged by the fallback.
type meter struct {
	network *network
	last    stats.Port
}

func (m *meter) wake(now time.Duration) time.Duration {
	n := m.network
	counters := n.bottleneck.Counters(now)
	n.recorder.Add(now-1, record.C, reasons(&counters.C, &m.last.C))
	n.recorder.Add(now-1, record.L, reasons(&counters.L, &m.last.L))
	m.last = counters
	for _, cut := range n.recorder.Cuts() {
		if cut > now {
			return cut
		}
	}
	return never
}

func reasons(now, before *stats.Queue) record.Counts {
	return record.Counts{
		DroppedAtLimit: int64(now.DroppedAtLimit - before.DroppedAtLimit),
		Redirected:     int64(now.Redirected - before.Redirected),
		Fallback:       int64(now.Fallback - before.Fallback),
	}
}
