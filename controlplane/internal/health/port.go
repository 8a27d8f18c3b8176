package health

import (
	"math"
	"time"

	"github.com/pi2-aqm/pi2/controlplane/aqm"
	"github.com/pi2-aqm/pi2/controlplane/internal/binding"
	"github.com/pi2-aqm/pi2/controlplane/internal/loop"
	"github.com/pi2-aqm/pi2/controlplane/stats"
	"github.com/pi2-aqm/pi2/controlplane/tune"
)

// Port holds one port's configuration and what the primary has measured on it.
type Port struct {
	Number uint32
	AQM    *aqm.Config
	Rate   float64
	// Budget is nil if the loop's stability is not judged.
	Budget *tune.Budget
	// Shaped says that bmv2 enforces Rate, which it does in packets.
	Shaped bool

	// UpdatedAt is when the port's p' or its entries were last written.
	UpdatedAt      time.Time
	Sampled, Stuck bool
	Prob           float64
	// MeasuresGaps says that the data plane raises L's step for gaps in the link's service.
	MeasuresGaps bool
	HeadDelay    [2]time.Duration
	overloadWatch

	// Tally is the last reading of the counters, made at ReadAt.
	*Tally
	ReadAt time.Time
}

// Tally is one reading of a port's counters. It is large and never changes, so copies of a Port share it.
type Tally struct {
	// Total holds the counts. Recent is their growth since the previous reading, Interval earlier.
	Total, Recent stats.Port
	Interval      time.Duration
	// WaitAtRead is the longer of the two queues' head delays at the time of the reading.
	WaitAtRead time.Duration
}

var noTally = &Tally{}

// Forget drops the measurements, and keeps the count of overloads.
func (p *Port) Forget() {
	p.Active = false
	*p = Port{Number: p.Number, AQM: p.AQM, Rate: p.Rate, Budget: p.Budget, overloadWatch: p.overloadWatch, Tally: noTally}
}

// Updated copies the results of a tick from the port's loop.
func (p *Port) Updated(l *loop.Port, now time.Time) {
	p.Sampled, p.Prob, p.UpdatedAt = true, l.Prob(), now
	p.MeasuresGaps = l.MeasuresGaps()
	p.Stuck = l.Stalled(binding.C) || l.Stalled(binding.L)
	p.HeadDelay = [2]time.Duration{l.Delay(binding.C), l.Delay(binding.L)}
	p.observe(isOverload(&l.Config, p.Prob) && !p.mayFit(), now)
}

// Counted takes a reading of the port's counters.
func (p *Port) Counted(total stats.Port, now time.Time) {
	next := &Tally{Total: total, WaitAtRead: max(p.HeadDelay[0], p.HeadDelay[1])}
	if !p.ReadAt.IsZero() {
		next.Recent, next.Interval = total.Sub(p.Total), now.Sub(p.ReadAt)
		deferDiscards(&next.Total.L, &next.Recent.L)
		deferDiscards(&next.Total.C, &next.Recent.C)
	}
	p.Tally, p.ReadAt = next, now
}

// deferDiscards leaves to the next reading the discards that were counted after the drops had been
// read. Otherwise the count of arrivals could fall, which Prometheus would take for a reset.
func deferDiscards(total, recent *stats.Queue) {
	early := recent.Discarded - min(recent.Discarded, recent.Dropped())
	total.Discarded -= early
	recent.Discarded -= early
}

// RecentFallback counts the packets that the data plane judged by its own law in the last interval.
func (p *Port) RecentFallback() uint64 { return p.Recent.L.Fallback + p.Recent.C.Fallback }

// Margins are a loop's worst stability margins.
type Margins struct{ GainDB, PhaseDeg float64 }

// MarginsOf computes the stability margins, at a latency, of each distinct budget among the ports. The nil
// budget maps to nil.
func MarginsOf(ports []Port, latency time.Duration) map[*tune.Budget]*Margins {
	margins := map[*tune.Budget]*Margins{}
	for i := range ports {
		budget := ports[i].Budget
		if budget != nil && margins[budget] == nil {
			m := budget.Margins(latency)
			margins[budget] = &Margins{finite(m.GainDB), finite(m.PhaseDeg)}
		}
	}
	return margins
}

// finite keeps an unbounded margin within what JSON can hold.
func finite(margin float64) float64 {
	const bound = 1e6
	if math.IsNaN(margin) {
		return -bound
	}
	return min(max(margin, -bound), bound)
}
