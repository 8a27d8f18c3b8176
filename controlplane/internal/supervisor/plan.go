package supervisor

import (
	"log/slog"
	"slices"
	"time"

	configv1 "github.com/p4lang/p4runtime/go/p4/config/v1"

	"github.com/pi2-aqm/pi2/controlplane/aqm"
	"github.com/pi2-aqm/pi2/controlplane/internal/binding"
	"github.com/pi2-aqm/pi2/controlplane/internal/driver"
	"github.com/pi2-aqm/pi2/controlplane/internal/health"
	"github.com/pi2-aqm/pi2/controlplane/tune"
	"github.com/pi2-aqm/pi2/internal/portrate"
	"github.com/pi2-aqm/pi2/internal/transport"
	"github.com/pi2-aqm/pi2/p4"
)

// Plan is what is wanted of one switch, with its files read and checked. It
// never changes: a reload makes a new one.
type Plan struct {
	Name string
	Log  *slog.Logger
	SessionPlan
	Program *Program
	// Thrift is the address of bmv2's Thrift server, bmv2.Auto, or empty to leave the queues alone.
	Thrift                       string
	Ports                        []Port
	StatsInterval, TakeoverAfter time.Duration
}

// SessionPlan is the part of a Plan that can change only with a new session.
type SessionPlan struct {
	Target driver.Target
	// Attach never installs the program, and Replace installs it over any other.
	Attach, Replace bool
	// Cookie identifies the program.
	Cookie        uint64
	Serve         string
	ServeSecurity transport.Security
}

// Program is a compiled program, with its P4Info bound.
type Program struct {
	Compiled p4.Program
	Cookie   uint64
	BuiltIn  bool
	P4Info   *configv1.P4Info
	Pipeline *binding.Pipeline
}

// Port is one egress port.
type Port struct {
	binding.Port
	// Line is the rate as the user gave it, with the line's overhead. Port.Rate is what is left of it for
	// full-size IP packets.
	Line portrate.Shaping
	// Law is nil for the built-in law. Budget is nil if the loop's stability is not checked.
	Law    aqm.LawMaker
	Budget *tune.Budget
}

// Fits reports the first port whose settings a pipeline cannot hold.
func (p *Plan) Fits(pipeline *binding.Pipeline) error {
	for i := range p.Ports {
		if _, err := pipeline.Entries(p.Ports[i].Port); err != nil {
			return err
		}
	}
	return nil
}

// numbers returns the numbers of the ports for which wanted is true, or of all ports if wanted is nil.
func (p *Plan) numbers(wanted func(*Port) bool) (numbers []uint32) {
	for i := range p.Ports {
		if wanted == nil || wanted(&p.Ports[i]) {
			numbers = append(numbers, p.Ports[i].Number)
		}
	}
	return numbers
}

func isDual(p *Port) bool  { return p.AQM.Type.Dual() }
func hasRate(p *Port) bool { return p.Rate > 0 }

func without(ports, others []uint32) []uint32 {
	return slices.DeleteFunc(slices.Clone(ports), func(port uint32) bool { return slices.Contains(others, port) })
}

// shared reports whether a routing controller uses the same session, through Serve or as the host program.
func (p *Plan) shared() bool { return p.Serve != "" || p.Target.Host != nil }

// mayBeMended reports whether err is a missing or unsuitable pipeline that a routing controller may still
// replace through this session.
func (p *Plan) mayBeMended(err error) bool {
	return p.shared() && health.FaultOf(err).Cause == health.Pipeline
}

// sameDevice reports whether two plans are known to be for one switch.
func (p *Plan) sameDevice(other *Plan) bool {
	a, b := p.Target, other.Target
	return a.Host == b.Host && a.Address == b.Address && a.DeviceID == b.DeviceID
}
