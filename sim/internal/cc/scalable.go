package cc

const (
	scalableIncrease = 0.01  // a: packets gained for each one delivered
	scalableDecrease = 0.125 // b: share of the window given up at a signal
	// legacyWindow is the size up to which Scalable TCP behaves as Reno.
	legacyWindow = 16
)

// scalable is Kelly's Scalable TCP. Its mean window is a/(b p).
type scalable struct{ reno }

func (s scalable) increase(w *window, f *feedback) {
	if w.size < legacyWindow {
		s.reno.increase(w, f)
		return
	}
	w.size += scalableIncrease * f.delivered
}

func (s scalable) backedOff(size float64) float64 {
	if size < legacyWindow {
		return s.reno.backedOff(size)
	}
	return size * (1 - scalableDecrease)
}
