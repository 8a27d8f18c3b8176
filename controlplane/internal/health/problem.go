// Package health defines the problems that can keep the AQM from working, and detects them in a port's
// measurements. It contacts no switch.
package health

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"
)

// Problem is something that keeps the AQM from doing what it was asked to.
type Problem struct {
	// Cause is one of the short names in docs/operations.md.
	Cause string `json:"cause"`
	// Port is nil for a problem of the whole switch.
	Port *uint32 `json:"port,omitempty"`
	// Detail says what was seen, and what to do.
	Detail string `json:"detail"`
	// Critical says that service is affected, which makes the controller not ready.
	Critical bool `json:"critical"`
}

// Cause is a kind of Problem.
type Cause struct {
	Name     string
	Critical bool
}

// Causes lists all that are declared.
var Causes []Cause

func declare(name string, critical bool) Cause {
	Causes = append(Causes, Cause{name, critical})
	return Cause{name, critical}
}

// docs/operations.md says when each is seen.
var (
	NoSession      = declare("no_session", true)
	DeviceID       = declare("device_id", true)
	Pipeline       = declare("pipeline", true)
	Uncommitted    = declare("uncommitted", true)
	ForeignPrimary = declare("foreign_primary", true)
	LockedOut      = declare("locked_out", true)
	Serve          = declare("serve", true)
	Thrift         = declare("thrift", true)
	OneQueue       = declare("priority_queues", true)
	NoSuchPort     = declare("no_such_port", true)
	OtherPorts     = declare("other_ports", true)
	ProbesLost     = declare("probes_lost", true)
	QueueStuck     = declare("queue_stuck", true)
	LinkDown       = declare("link_down", true)

	SwitchLoss   = declare("switch_loss", false)
	SmallBuffer  = declare("small_buffer", false)
	RoleIgnored  = declare("role_ignored", false)
	Restored     = declare("restored", false)
	TicksFailing = declare("ticks_failing", false)
	NoRate       = declare("no_rate", false)
	NoQueue      = declare("no_queue", false)
	RateExceeded = declare("rate_exceeded", false)
	SmallPackets = declare("small_packets", false)
	SilentLoss   = declare("silent_loss", false)
	StepTooLow   = declare("step_too_low", false)
)

// OfSwitch returns a problem of the whole switch.
func (c Cause) OfSwitch(format string, args ...any) Problem {
	return Problem{Cause: c.Name, Critical: c.Critical, Detail: fmt.Sprintf(format, args...)}
}

// OfPort returns a problem of one port.
func (c Cause) OfPort(port uint32, format string, args ...any) Problem {
	problem := c.OfSwitch(format, args...)
	problem.Port = &port
	return problem
}

// Fault is an error that keeps the controller from a switch, with its cause.
type Fault struct {
	error
	Cause Cause
	// Refused says that trying again will not help until someone changes the switch or
	// the configuration.
	Refused bool
}

func (f Fault) Unwrap() error { return f.error }

// Errorf returns a Fault that may clear by itself.
func (c Cause) Errorf(format string, args ...any) error {
	return Fault{error: fmt.Errorf(format, args...), Cause: c}
}

// Refusef returns a Fault that lasts until someone changes the switch or the configuration.
func (c Cause) Refusef(format string, args ...any) error {
	return Fault{error: fmt.Errorf(format, args...), Cause: c, Refused: true}
}

// FaultOf returns the Fault in an error. Any other error has the cause NoSession.
func FaultOf(err error) Fault {
	found := Fault{error: err, Cause: NoSession}
	errors.As(err, &found)
	return found
}

// compare orders problems by port and cause. It ignores Detail, whose figures keep changing.
func compare(a, b Problem) int {
	port := func(p Problem) int64 {
		if p.Port == nil {
			return -1
		}
		return int64(*p.Port)
	}
	return cmp.Or(cmp.Compare(port(a), port(b)), cmp.Compare(a.Cause, b.Cause))
}

// Replace returns a new sorted list, in which found takes the place of the problems that have
// the given causes. It also returns which problems have come and which have gone.
func Replace(old, found []Problem, causes []Cause) (next, came, gone []Problem) {
	kept := slices.DeleteFunc(slices.Clone(old), func(p Problem) bool {
		return slices.ContainsFunc(causes, func(c Cause) bool { return c.Name == p.Cause })
	})
	next = slices.Concat(kept, found)
	slices.SortFunc(next, compare)
	return next, without(next, old), without(old, next)
}

func without(problems, sorted []Problem) []Problem {
	return slices.DeleteFunc(slices.Clone(problems), func(p Problem) bool {
		_, found := slices.BinarySearchFunc(sorted, p, compare)
		return found
	})
}

// Critical returns the first few critical problems as an error, or nil.
func Critical(problems []Problem) error {
	const most = 8
	var all []error
	for _, p := range problems {
		switch {
		case !p.Critical || len(all) == most:
		case p.Port == nil:
			all = append(all, errors.New(p.Detail))
		default:
			all = append(all, fmt.Errorf("port %d: %s", *p.Port, p.Detail))
		}
	}
	return errors.Join(all...)
}

// ListPorts writes ports as --port takes them, with runs as ranges.
func ListPorts(ports []uint32) string {
	ports = slices.Sorted(slices.Values(ports))
	var items []string
	for first, i := 0, 0; i < len(ports); i++ {
		if i+1 < len(ports) && ports[i+1] == ports[i]+1 {
			continue
		}
		item := fmt.Sprint(ports[first])
		if i > first {
			item += fmt.Sprint("-", ports[i])
		}
		items, first = append(items, item), i+1
	}
	return strings.Join(items, ",")
}
