package engine

import "time"

// The colours of v1model.
const (
	green = iota
	yellow
	red
)

// Rates configure a Meter, in bytes or packets, and those a second.
type Rates struct{ Committed, CommittedBurst, Peak, PeakBurst int64 }

// Meter is the two-rate three-colour marker of RFC 2698. Until it is set, all is green.
type Meter struct {
	rates           *Rates
	committed, peak float64 // tokens
	filled          time.Duration
}

// Set fills both buckets. Nil makes all green again.
func (m *Meter) Set(rates *Rates) {
	*m = (Meter{rates: rates})
	if rates != nil {
		m.committed, m.peak = float64(rates.CommittedBurst), float64(rates.PeakBurst)
	}
}

// Rates returns what was set.
func (m *Meter) Rates() *Rates { return m.rates }

func (m *Meter) mark(now time.Duration, packet *Packet, inBytes bool) uint64 {
	r, cost := m.rates, 1.0
	if r == nil {
		return green
	}
	if inBytes {
		cost = float64(packet.Length)
	}
	elapsed := (now - m.filled).Seconds()
	if elapsed > 0 {
		// The conversions keep arm64 from fusing the operations, which would round otherwise.
		m.peak = min(m.peak+float64(elapsed*float64(r.Peak)), float64(r.PeakBurst))
		m.committed = min(m.committed+float64(elapsed*float64(r.Committed)), float64(r.CommittedBurst))
		m.filled = now
	}
	if m.peak < cost {
		return red
	}
	m.peak -= cost
	if m.committed < cost {
		return yellow
	}
	m.committed -= cost
	return green
}
