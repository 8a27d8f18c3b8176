package portbuffer

import "time"

const (
	// frameOverhead is what a Tofino stores with each IP packet: our bridge header, the
	// Ethernet header and the frame check sequence.
	frameOverhead = 5 + 14 + 4
	// leastFrames keeps a slow link's queue deep enough for TCP's first window to pass in part.
	leastFrames = 4
)

// Depth holds the inputs for the depth of a Tofino's queues. The program cannot see a queue before a packet
// joins it, so on that chip the depth does the guard's work.
type Depth struct {
	// Guard is the longest that a packet is to wait, or 0 for no such bound.
	Guard time.Duration
	// Rate is in bits per second, or 0 if it is not known.
	Rate float64
	// Limit is in packets of MTU bytes.
	Limit, MTU int
}

// FrameCells returns the cells of a size that a full packet takes.
func (d Depth) FrameCells(cellBytes int) int {
	return (d.MTU + frameOverhead + cellBytes - 1) / cellBytes
}

// Cells returns the depth in cells of a size. Packets never fill their cells, so they wait a
// little less than Guard.
func (d Depth) Cells(cellBytes int) int {
	frame := d.FrameCells(cellBytes)
	if d.Guard == 0 || d.Rate == 0 {
		return d.Limit * frame
	}
	guarded := int(d.Rate / 8 * d.Guard.Seconds() / float64(cellBytes))
	return min(max(guarded, leastFrames*frame), d.Limit*frame)
}
