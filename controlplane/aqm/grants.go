package aqm

import "time"

const (
	// usualGrantWait is in units of the shortest wait for a grant. With less, Prague and Cubic leave
	// the link idle. With more, C's delay grows until Prague has over 2.5 times Cubic's rate.
	usualGrantWait = 1.15
	// mostGrantTargets leaves room under the target for a queue, however long grants take.
	mostGrantTargets = 0.5
)

// allowForGrants returns the delay to steer by on a link where packets wait for grants.
//
// L is sent on grants that C asked for, so C's wait for one grows with L's share, to ten times
// the link's own. If the law took that for congestion, p' would rise until the link was mostly idle.
// So the part of the backlog that only waits for grants counts with the link's own wait.
// With one queue in use, or with no grants, that changes nothing.
func (c *Config) allowForGrants(m Measurement) time.Duration {
	wait := min(usualGrantWait*m.GrantDelay.Seconds(), mostGrantTargets*c.Target.Seconds())
	ungranted := wait * float64(m.Departed) / m.Elapsed.Seconds()
	queued := max(1-ungranted/float64(max(m.Backlog, 1)), 0)
	return time.Duration((wait + queued*m.Delay.Seconds()) * float64(time.Second))
}
