package controlplane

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

// cause is a Problem's Cause. allCauses lists those declared.
type cause struct {
	name     string
	critical bool
}

var allCauses []cause

func declareCause(name string, critical bool) cause {
	allCauses = append(allCauses, cause{name, critical})
	return cause{name, critical}
}

var (
	noSession      = declareCause("no_session", true)
	wrongDeviceID  = declareCause("device_id", true)
	wrongPipeline  = declareCause("pipeline", true)
	foreignPrimary = declareCause("foreign_primary", true)
	cannotServe    = declareCause("serve", true)
	wrongThrift    = declareCause("thrift", true)
	oneQueue       = declareCause("priority_queues", true)
	noSuchPort     = declareCause("no_such_port", true)
	otherPorts     = declareCause("other_ports", true)
	probesLost     = declareCause("probes_lost", true)
	queueStuck     = declareCause("queue_stuck", true)

	roleIgnored  = declareCause("role_ignored", false)
	restored     = declareCause("restored", false)
	ticksFailing = declareCause("ticks_failing", false)
	noRate       = declareCause("no_rate", false)
	noQueue      = declareCause("no_queue", false)
	rateExceeded = declareCause("rate_exceeded", false)
	smallPackets = declareCause("small_packets", false)
	silentLoss   = declareCause("silent_loss", false)
)

func (c cause) ofSwitch(format string, args ...any) Problem {
	return Problem{Cause: c.name, Critical: c.critical, Detail: fmt.Sprintf(format, args...)}
}

func (c cause) ofPort(port uint32, format string, args ...any) Problem {
	problem := c.ofSwitch(format, args...)
	problem.Port = &port
	return problem
}

// fault is an error that keeps the controller from a switch, with its cause.
type fault struct {
	error
	cause cause
	// refused says that trying again will not help until someone changes the switch or
	// the configuration.
	refused bool
}

func (f fault) Unwrap() error { return f.error }

func (c cause) errorf(format string, args ...any) error {
	return fault{error: fmt.Errorf(format, args...), cause: c}
}

func (c cause) refusef(format string, args ...any) error {
	return fault{error: fmt.Errorf(format, args...), cause: c, refused: true}
}

func faultOf(err error) fault {
	found := fault{error: err, cause: noSession}
	errors.As(err, &found)
	return found
}

// problemKey tells problems apart, whatever figures their details hold.
type problemKey struct {
	cause string
	port  int64
}

func (p Problem) key() problemKey {
	if p.Port == nil {
		return problemKey{p.Cause, -1}
	}
	return problemKey{p.Cause, int64(*p.Port)}
}

// diagnose replaces the problems that have the given causes by those found, and logs
// which have come and gone.
func (w *worker) diagnose(found []Problem, causes ...cause) {
	came, gone := w.record.replaceProblems(found, causes)
	for _, p := range came {
		w.log.Warn("problem", append(p.attributes(), "detail", p.Detail)...)
	}
	for _, p := range gone {
		w.log.Info("problem gone", p.attributes()...)
	}
}

func (p Problem) attributes() []any {
	if p.Port == nil {
		return []any{"cause", p.Cause}
	}
	return []any{"cause", p.Cause, "port", *p.Port}
}

func (r *record) replaceProblems(found []Problem, causes []cause) (came, gone []Problem) {
	r.mu.Lock()
	defer r.mu.Unlock()
	replaced := func(p Problem) bool {
		return slices.ContainsFunc(causes, func(c cause) bool { return c.name == p.Cause })
	}
	if len(found) == 0 && !slices.ContainsFunc(r.problems, replaced) {
		return nil, nil
	}
	// Snapshots share the old slice, so it is left as it is.
	next, before := slices.Clone(found), map[problemKey]bool{}
	now := make(map[problemKey]bool, len(found))
	for _, p := range found {
		now[p.key()] = true
	}
	for _, p := range r.problems {
		switch before[p.key()] = true; {
		case !replaced(p):
			next = append(next, p)
		case !now[p.key()]:
			gone = append(gone, p)
		}
	}
	slices.SortFunc(next, func(a, b Problem) int {
		return cmp.Or(cmp.Compare(a.key().port, b.key().port), cmp.Compare(a.Cause, b.Cause))
	})
	r.problems = next
	return slices.DeleteFunc(slices.Clone(found), func(p Problem) bool { return before[p.key()] }), gone
}

// allProblems puts the error, if there is one, before the others.
func (r *switchRecord) allProblems() []Problem {
	if r.err == nil {
		return slices.Clone(r.problems)
	}
	return append([]Problem{faultOf(r.err).cause.ofSwitch("%v", r.err)}, r.problems...)
}

// impaired returns the first few critical problems.
func (r *record) impaired() error {
	const most = 8
	r.mu.Lock()
	defer r.mu.Unlock()
	var all []error
	for _, p := range r.problems {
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

// oneLine is joined errors on one line.
type oneLine struct{ error }

func (e oneLine) Error() string { return strings.ReplaceAll(e.error.Error(), "\n", "; ") }

// listPorts writes ports as --port takes them, with runs as ranges.
func listPorts(ports []uint32) string {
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
