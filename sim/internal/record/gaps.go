package record

import (
	"fmt"
	"slices"
	"time"

	"github.com/pi2-aqm/pi2/controlplane/aqm"
	"github.com/pi2-aqm/pi2/internal/units"
	"github.com/pi2-aqm/pi2/sim/scenario"
)

// GapNotes returns a warning if the link pauses for longer than L's step threshold allows for.
// fixedStep says that the platform cannot measure such gaps, and so never raises the step.
func GapNotes(s *scenario.Scenario, fixedStep bool) []string {
	c := s.PortAQM()
	usesL := func(f scenario.Flow) bool {
		return f.Count > 0 && (f.ECN == scenario.ECT1 || c.AnyECT && f.ECN == scenario.ECT0)
	}
	if !c.Type.Dual() || !slices.ContainsFunc(s.Flows, usesL) {
		return nil
	}
	gap, step := usualGap(&s.Link), c.StepThresh.Time+units.Rate(s.Link.Rate).Time(c.StepThresh.Packets*c.MTU)
	why, cure := "is fixed at "+c.StepThresh.String(), "step_thresh"
	switch {
	case fixedStep:
		why += " on this platform"
	case c.Type == aqm.DualPI2 && c.MaxGap > 0 && c.StepThresh.Packets == 0:
		step += c.MaxGap
		why, cure = "allows for no more than "+units.FormatDuration(c.MaxGap), "max_gap"
	}
	if gap <= step {
		return nil
	}
	return []string{fmt.Sprintf("the link makes packets wait up to %s for a burst or a grant, and L's step %s, so L4S flows take "+
		"that wait for congestion: raise aqm.%s", units.FormatDuration(gap.Round(10*time.Microsecond)), why, cure)}
}

// usualGap returns the longest wait for a grant, plus the longest outage that the link has five times a second.
func usualGap(link *scenario.Link) time.Duration {
	const perSecond = 5
	var outages []time.Duration
	for i := 1; i < len(link.Steps); i++ {
		if link.Steps[i-1].Rate == 0 {
			outages = append(outages, link.Steps[i].At-link.Steps[i-1].At)
		}
	}
	gap := link.GrantDelay + link.MapInterval
	if len(outages) == 0 {
		return gap
	}
	slices.Sort(outages)
	rank := max(int(perSecond*link.Steps[len(link.Steps)-1].At.Seconds()), perSecond)
	if rank <= len(outages) {
		gap += outages[len(outages)-rank]
	}
	return gap
}
