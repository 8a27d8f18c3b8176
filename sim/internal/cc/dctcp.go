package cc

import "time"

// alphaGain is g of RFC 8257 section 4.2.
const alphaGain = 1.0 / 16

// round lasts until a packet sent after its start has arrived, and for at least
// a given time.
type round struct {
	endPacket uint64
	endTime   time.Duration
}

func (r *round) over(f *feedback) bool { return f.highest >= r.endPacket && f.now >= r.endTime }

func (r *round) begin(f *feedback, atLeast time.Duration) {
	*r = round{endPacket: f.next, endTime: f.now + atLeast}
}

// markAverage is alpha, the smoothed share of packets that are marked.
type markAverage struct {
	alpha             float64
	delivered, marked float64
	round             round
}

// add takes in an Ack and reports whether it ended a round.
func (m *markAverage) add(f *feedback, shortestRound time.Duration) bool {
	m.delivered += f.delivered
	m.marked += f.marked
	if !m.round.over(f) {
		return false
	}
	m.alpha += alphaGain * (m.marked/m.delivered - m.alpha)
	m.delivered, m.marked = 0, 0
	m.round.begin(f, shortestRound)
	return true
}

// cut reduces the window in proportion to alpha, and ends slow start.
func (m *markAverage) cut(w *window, floor float64) {
	w.size = max(w.size*(1-m.alpha/2), floor)
	w.threshold = w.size
}

// dctcp is RFC 8257. It cuts its window at the first mark of each round, which
// gives a mean window of 2/p.
type dctcp struct {
	reno
	marks  markAverage
	hasCut bool
}

func (d *dctcp) observe(w *window, f *feedback) bool {
	if d.marks.add(f, 0) {
		d.hasCut = false
	}
	if f.marked > 0 && !d.hasCut {
		d.hasCut = true
		d.marks.cut(w, minWindow)
	}
	return false
}

func (d *dctcp) reset() { *d = dctcp{marks: markAverage{alpha: 1}} }
