package controlplane

import (
	"cmp"
	"fmt"
	"sync"
	"time"

	"github.com/pi2-aqm/pi2/controlplane/aqm"
	"github.com/pi2-aqm/pi2/controlplane/internal/binding"
	"github.com/pi2-aqm/pi2/controlplane/internal/driver"
	"github.com/pi2-aqm/pi2/controlplane/internal/supervisor"
	"github.com/pi2-aqm/pi2/controlplane/tune"
	"github.com/pi2-aqm/pi2/internal/portrate"
	"github.com/pi2-aqm/pi2/internal/yamlfile"
	"github.com/pi2-aqm/pi2/p4"
)

// Validate checks all that can be known without contacting a switch: the
// values, the certificates, and that each program given can carry its ports.
func (c Config) Validate() error {
	_, err := c.plans()
	return err
}

// plans reads the files that a configuration names, and returns what is wanted of each switch.
func (c Config) plans() ([]*supervisor.Plan, error) {
	c = c.withDefaults()
	if err := c.validate(); err != nil {
		return nil, err
	}
	programs := map[programSource]*supervisor.Program{}
	plans := make([]*supervisor.Plan, len(c.Switches))
	for i, s := range c.Switches {
		p, err := s.plan(programs)
		if err != nil {
			return nil, yamlfile.Within(fmt.Sprintf("switches.%d", i), err)
		}
		p.StatsInterval, p.TakeoverAfter, plans[i] = c.StatsInterval, c.TakeoverAfter, p
	}
	return plans, nil
}

func (s Switch) plan(programs map[programSource]*supervisor.Program) (_ *supervisor.Plan, err error) {
	p := &supervisor.Plan{Name: s.Name, SessionPlan: supervisor.SessionPlan{
		Attach: s.Pipeline == Attach, Replace: s.Pipeline == Replace, Serve: s.Serve, ServeSecurity: s.serveSecurity(),
		Target: driver.Target{
			Address: s.Target, DeviceID: s.DeviceID, Role: s.Role, Displace: s.Displace, Security: s.TLS.security(s.Insecure),
			// A stray client of the switch must not cut a served routing controller off.
			HighID: s.Serve != "",
		},
	}}
	if s.Thrift != thriftOff {
		p.Thrift = s.Thrift
	}
	if s.Session != nil {
		p.Target.Host = &s.Session.host
	} else if _, err := p.Target.Security.ClientTLS(s.Target); err != nil {
		return nil, yamlfile.Within("tls", err)
	}
	if _, err := p.ServeSecurity.ServerTLS(s.Serve); err != nil && s.Serve != "" {
		return nil, yamlfile.Within("serve_tls", err)
	}
	source := programSource{s.Program, s.ProgramFile, s.P4InfoFile}
	if programs[source] == nil {
		if programs[source], err = source.load(); err != nil {
			return nil, yamlfile.Within("program", err)
		}
	}
	p.Program = programs[source]
	p.Cookie = p.Program.Cookie
	for _, port := range s.Ports {
		bound := binding.Port{Number: port.Number, AQM: port.AQM, Rate: port.ipRate()}
		line := portrate.Shaping{Rate: port.Rate, Encapsulation: port.encapsulation()}
		p.Ports = append(p.Ports, supervisor.Port{Port: bound, Line: line, Law: port.Law, Budget: budgetOf(port)})
	}
	if p.Attach && p.Program.BuiltIn {
		return p, nil // Nothing is known yet of the pipeline that will be found.
	}
	return p, yamlfile.Within("ports", p.Fits(p.Program.Pipeline))
}

type programSource struct {
	given                  *p4.Program
	configPath, p4infoPath string
}

var builtInProgram = sync.OnceValues(func() (*supervisor.Program, error) { return programSource{}.bind(p4.V1Model()) })

func (s programSource) load() (*supervisor.Program, error) {
	switch {
	case s.given != nil:
		return s.bind(*s.given)
	case s == programSource{}:
		return builtInProgram()
	}
	compiled, err := p4.LoadFiles(s.configPath, s.p4infoPath)
	if err != nil {
		return nil, err
	}
	return s.bind(compiled)
}

func (s programSource) bind(compiled p4.Program) (_ *supervisor.Program, err error) {
	program := &supervisor.Program{Compiled: compiled, BuiltIn: s == programSource{}, Cookie: compiled.Cookie()}
	if program.P4Info, err = compiled.Info(); err == nil {
		program.Pipeline, err = binding.New(program.P4Info)
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w", cmp.Or(s.p4infoPath, s.configPath, "P4Info"), err)
	}
	return program, nil
}

// budgets shares one stability budget among all ports with the same loop, from one reload to
// the next. It is emptied when it holds more than a configuration can have ports.
var budgets = struct {
	sync.Mutex
	byShape map[loopShape]*tune.Budget
}{byShape: map[loopShape]*tune.Budget{}}

type loopShape struct {
	kind                  aqm.Type
	variant               aqm.Variant
	tupdate, maxRTT       time.Duration
	alpha, beta, coupling float64
	autoTune              bool
}

// budgetOf returns a port's stability budget, or nil if it does not run the built-in PI law. PIE is checked
// only if max_rtt is given, because its defaults are unstable at the usual 100 ms.
func budgetOf(port Port) *tune.Budget {
	c := port.AQM
	if port.Law != nil || c.Type == aqm.PIE && c.MaxRTT == 0 {
		return nil
	}
	shape := loopShape{c.Type, c.Variant, c.Tupdate, c.MaxRTT, c.Alpha, c.Beta, c.CouplingFactor, c.AutoTune}
	budgets.Lock()
	defer budgets.Unlock()
	if len(budgets.byShape) > maxPorts {
		clear(budgets.byShape)
	}
	budget, known := budgets.byShape[shape]
	if !known {
		// A loop that the model cannot judge, such as one without an integral
		// term, may still be run.
		budget, _ = tune.ForAQM(c)
		budgets.byShape[shape] = budget
	}
	return budget
}

// stabilityWarnings has one line for each set of gains that is unstable even
// with no control delay, and for each setting that disables the AQM.
func (c Config) stabilityWarnings() []string {
	var warnings []string
	judged, said := map[*tune.Budget]bool{nil: true}, map[string]bool{}
	for _, s := range c.Switches {
		for _, port := range s.Ports {
			for _, warning := range port.AQM.Warnings(port.ipRate()) {
				if !said[warning] {
					warnings = append(warnings, fmt.Sprintf("switch %s, port %d: %s", s.Name, port.Number, warning))
				}
				said[warning] = true
			}
			budget := budgetOf(port)
			if judged[budget] {
				continue
			}
			judged[budget] = true
			warning := budget.Warning(0)
			if warning != "" {
				warnings = append(warnings, fmt.Sprintf("switch %s, port %d: %s", s.Name, port.Number, warning))
			}
		}
	}
	return warnings
}
