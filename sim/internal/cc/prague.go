package cc

import "time"

const (
	// referenceRTT is the RTT that Prague emulates on any shorter path.
	referenceRTT = 25 * time.Millisecond
	// pragueMinRate, in packets a second, is 100 kb/s of full packets. It takes
	// the place of a smallest window, which on a short path would be a high rate.
	pragueMinRate = 100e3 / (8 * 1500)
)

// prague is DCTCP made fit for the Internet (RFC 9331 section 4.3): paced, with
// a window that may be a fraction of a packet, a rate that does not depend on
// RTTs under 25 ms, and Reno's response to loss.
//
// After a cut it ignores marks for one round. Under random marking it therefore
// settles at 1+sqrt(3) marks, and not 2, in each max(RTT, 25 ms).
type prague struct {
	reno
	marks markAverage
	quiet round
}

func (p *prague) observe(w *window, f *feedback) bool {
	p.marks.add(f, referenceRTT)
	if f.marked > 0 && p.quiet.over(f) {
		p.quiet.begin(f, referenceRTT)
		p.marks.cut(w, pragueFloor(f.smoothedRTT))
	}
	return false
}

// increase gains, in each reference RTT, the rate of one packet per reference RTT.
func (p *prague) increase(w *window, f *feedback) {
	scale := min(float64(f.smoothedRTT)/float64(referenceRTT), 1)
	// The cap keeps a window far under one packet from jumping, as the usual 1/window would make it.
	w.size += (f.delivered - f.marked) * scale * min(scale/w.size, 1)
}

func (p *prague) reset() { *p = prague{marks: markAverage{alpha: 1}} }

func pragueFloor(rtt time.Duration) float64 { return min(pragueMinRate*rtt.Seconds(), minWindow) }
