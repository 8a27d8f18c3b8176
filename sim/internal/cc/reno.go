package cc

// reno is RFC 5681 with byte counting. Its mean window is 1.22/sqrt(p).
type reno struct{}

func (reno) observe(_ *window, f *feedback) bool { return f.marked > 0 }

func (reno) increase(w *window, f *feedback) { w.size += f.delivered / w.size }

func (reno) backedOff(size float64) float64 { return size / 2 }

func (reno) reset() {}

// ackCountingReno counts Acks and not the packets that they cover. With delayed
// Acks its mean window is 0.87/sqrt(p).
type ackCountingReno struct{ reno }

func (ackCountingReno) increase(w *window, _ *feedback) { w.size += 1 / w.size }
