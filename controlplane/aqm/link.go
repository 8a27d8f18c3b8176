package aqm

import (
	"fmt"
	"time"

	"github.com/pi2-aqm/pi2/internal/units"
)

const (
	// limitTime is the buffer that RFC 9332 appendix A.1 gives a link.
	limitTime = 250 * time.Millisecond
	// A link is slow once its default target is under slowPackets full packets: at 2 Mb/s for
	// DualPI2. With min_backlog at two packets, p' would then rise until it dropped most of every flow.
	slowPackets = 2.5
	// targetGrowth is what the target gains for each further unit of a packet's time. With less,
	// a call beside uploads loses more than under PIE.
	targetGrowth = 5
	// leastGuardTargets keeps the guard above the sawtooth of a target that has grown.
	leastGuardTargets = 2
	// longestGrownTarget is reached at 60 kb/s. It is well within what the fallback's ramp can hold.
	longestGrownTarget = time.Second
)

// ForLink returns c with the defaults that follow a link: its rate in bits per
// second, and the size in bytes of its largest packet. Either may be 0 for unknown.
// A value that is not the default stays, and so does one whose Auto field is false.
func (c Config) ForLink(rate float64, packetSize int) Config {
	if c.AutoMTU && c.MTU == defaultMTU && packetSize > 0 {
		c.MTU = max(packetSize, minMTU)
		if c.MinBacklog == 2*defaultMTU {
			c.MinBacklog = 2 * c.MTU
		}
	}
	if c.AutoLimit && c.Limit == defaultLimit {
		c.Limit = max(c.Limit, int(min(rate/8*limitTime.Seconds()/float64(c.MTU), maxLimit)))
	}
	if c.AutoTarget && rate > 0 && c.TypicalRTT == 0 && c.Target == Default(c.Type).Target {
		excess := units.Rate(rate).Time(c.MTU) - time.Duration(float64(c.Target)/slowPackets)
		grown := min(c.Target+targetGrowth*max(excess, 0).Round(time.Microsecond), longestGrownTarget)
		if c.GuardDelay != 0 {
			c.Target = max(c.Target, min(grown, c.GuardDelay/leastGuardTargets))
		} else if grown > c.Target {
			// A flood's onset is no less harmful on a slow link, so the guard stays where it was for as long as it can.
			c.Target, c.GuardDelay = grown, max(guardTargets*c.Target, leastGuardTargets*grown)
		}
	}
	return c
}

// Warnings names the settings that leave the AQM nothing to do on a link of that
// rate in bits per second, which may be 0 for unknown.
func (c Config) Warnings(rate float64) []string {
	if c.Type == TailDrop || c.Type.SimulatorOnly() {
		return nil
	}
	c = c.ForLink(rate, 0)
	var warnings []string
	warn := func(format string, args ...any) { warnings = append(warnings, fmt.Sprintf(format, args...)) }
	link, text := units.Rate(rate), units.FormatDuration
	full := link.Time(c.Limit * c.MTU)
	switch {
	case c.MinBacklog > (c.Limit-1)*c.MTU:
		warn("min_backlog of %d bytes is more than the limit of %d packets holds, so the queue only tail-drops", c.MinBacklog, c.Limit)
	case c.Type == RED && c.Limit <= c.MinTh:
		warn("limit of %d packets is not above min_th, so the queue only tail-drops", c.Limit)
	case rate > 0 && c.Type.Controlled() && full <= c.Target:
		warn("limit of %d packets is %s at %v, not above the target of %s, so the queue only tail-drops", c.Limit, text(full), link, text(c.Target))
	case rate > 0 && c.Type.Controlled() && c.MinBacklog > 2*c.MTU && link.Time(c.MinBacklog) > c.Target:
		warn("min_backlog of %d bytes is %s at %v, so the queue cannot be held at the target of %s",
			c.MinBacklog, text(link.Time(c.MinBacklog)), link, text(c.Target))
	}
	if c.Type.Controlled() && c.Alpha == 0 {
		warn("alpha is 0, so nothing steers the queue to its target")
	}
	if !c.Type.Dual() || !c.ECN {
		return warnings
	}
	if c.MinQlenStep >= c.Limit || c.StepThresh.Packets >= c.Limit {
		warn("L cannot reach its step within the limit of %d packets, so the step never marks", c.Limit)
	} else if c.Type.Controlled() && c.StepThresh.Time >= c.Target {
		warn("step_thresh of %s is not below the target of %s, so L is no shorter than C", c.StepThresh, text(c.Target))
	}
	return warnings
}
