// Package stats holds what a data plane counts for each queue: the statistics
// of RFC 9332 section 2.5.2.2. Counts only grow; Sub gives those of an interval.
package stats

// Port holds the counts of a port's two queues. A single-queue AQM uses C.
type Port struct {
	L Queue `json:"l"`
	C Queue `json:"c"`
}

// Sub returns what was counted since an earlier reading.
func (p Port) Sub(earlier Port) Port {
	return Port{L: p.L.Sub(earlier.L), C: p.C.Sub(earlier.C)}
}

// Queue holds the counts of one queue, in packets unless the name says bytes.
type Queue struct {
	// Admitted packets joined the queue.
	Admitted uint64 `json:"admitted"`
	// Forwarded packets left it. ForwardedBytes includes their link-layer headers.
	Forwarded      uint64 `json:"forwarded"`
	ForwardedBytes uint64 `json:"forwarded_bytes"`
	// Marked packets had their ECN field changed to CE.
	Marked uint64 `json:"marked"`
	// DroppedNotECT and DroppedECN were dropped by the AQM, and DroppedAtLimit
	// because the buffer was full.
	DroppedNotECT  uint64 `json:"dropped_not_ect"`
	DroppedECN     uint64 `json:"dropped_ecn"`
	DroppedAtLimit uint64 `json:"dropped_at_limit"`
	// Discarded packets were dropped at the head of the queue. Each also
	// counts as admitted, and as DroppedNotECT or DroppedECN.
	Discarded uint64 `json:"discarded"`
	// Redirected packets were sent from L to C by queue protection. They arrive in C.
	Redirected uint64 `json:"redirected"`
	// Fallback packets were judged by the data plane's own law, for lack of a controller.
	Fallback uint64 `json:"fallback"`
	// Delay holds how long forwarded packets waited.
	Delay Histogram `json:"delay"`
}

// Dropped returns the packets dropped for any reason.
func (q Queue) Dropped() uint64 { return q.DroppedNotECT + q.DroppedECN + q.DroppedAtLimit }

// Arrived returns the packets that were classified into the queue.
func (q Queue) Arrived() uint64 { return q.Admitted + q.Dropped() - min(q.Discarded, q.Dropped()) }

// Sub returns what was counted since an earlier reading.
func (q Queue) Sub(earlier Queue) Queue {
	return Queue{
		Admitted:       since(q.Admitted, earlier.Admitted),
		Forwarded:      since(q.Forwarded, earlier.Forwarded),
		ForwardedBytes: since(q.ForwardedBytes, earlier.ForwardedBytes),
		Marked:         since(q.Marked, earlier.Marked),
		DroppedNotECT:  since(q.DroppedNotECT, earlier.DroppedNotECT),
		DroppedECN:     since(q.DroppedECN, earlier.DroppedECN),
		DroppedAtLimit: since(q.DroppedAtLimit, earlier.DroppedAtLimit),
		Discarded:      since(q.Discarded, earlier.Discarded),
		Redirected:     since(q.Redirected, earlier.Redirected),
		Fallback:       since(q.Fallback, earlier.Fallback),
		Delay:          q.Delay.Sub(earlier.Delay),
	}
}

// since returns the growth of a counter. If it has fallen, it is assumed to have restarted from zero.
func since[T uint64 | float64](now, earlier T) T {
	if now < earlier {
		return now
	}
	return now - earlier
}
