package controlplane

import (
	"cmp"
	"fmt"
	"time"

	configv1 "github.com/p4lang/p4runtime/go/p4/config/v1"

	"github.com/pi2-aqm/pi2/controlplane/aqm"
	"github.com/pi2-aqm/pi2/controlplane/binding"
	"github.com/pi2-aqm/pi2/controlplane/driver"
	"github.com/pi2-aqm/pi2/controlplane/tune"
	"github.com/pi2-aqm/pi2/internal/yamlfile"
	"github.com/pi2-aqm/pi2/p4"
)

// plan is what is wanted of one switch, with its files read and checked. It
// never changes: a reload makes a new one.
type plan struct {
	Switch
	target                       driver.Target
	program                      *program
	statsInterval, takeoverAfter time.Duration
	// budgets has an item for each port, which is nil if its loop is not judged.
	budgets []*tune.Budget
}

type program struct {
	p4.Program
	builtIn  bool
	cookie   uint64
	info     *configv1.P4Info
	pipeline *binding.Pipeline
}

// Validate checks all that can be known without contacting a switch: the
// values, the certificates, and that each program given can carry its ports.
func (c Config) Validate() error {
	_, err := c.plans()
	return err
}

func (c Config) plans() ([]*plan, error) {
	c = c.withDefaults()
	if err := c.validate(); err != nil {
		return nil, err
	}
	programs, budgets := map[programSource]*program{}, budgetCache{}
	plans := make([]*plan, len(c.Switches))
	for i, s := range c.Switches {
		p := &plan{Switch: s, statsInterval: c.StatsInterval, takeoverAfter: c.TakeoverAfter}
		if err := p.prepare(programs, budgets); err != nil {
			return nil, yamlfile.Within(fmt.Sprintf("switches.%d", i), err)
		}
		plans[i] = p
	}
	return plans, nil
}

func (p *plan) prepare(programs map[programSource]*program, budgets budgetCache) (err error) {
	p.target = driver.Target{Address: p.Target, DeviceID: p.DeviceID, Role: p.Role, Displace: p.Displace, Security: p.TLS.security(p.Insecure)}
	if p.Session != nil {
		p.target.Host = &p.Session.host
	} else if _, err := p.target.Security.ClientTLS(p.Target); err != nil {
		return yamlfile.Within("tls", err)
	}
	if _, err := p.serveSecurity().ServerTLS(p.Serve); err != nil && p.Serve != "" {
		return yamlfile.Within("serve_tls", err)
	}
	source := programSource{p.Program, p.ProgramFile, p.P4InfoFile}
	if programs[source] == nil {
		if programs[source], err = source.load(); err != nil {
			return yamlfile.Within("program", err)
		}
	}
	p.program = programs[source]
	for _, port := range p.Ports {
		p.budgets = append(p.budgets, budgets.of(port))
	}
	if p.Pipeline == Attach && p.program.builtIn {
		return nil // Nothing is known yet of the pipeline that will be found.
	}
	return yamlfile.Within("ports", p.fits(p.program.pipeline))
}

// fits reports the first port whose settings a pipeline cannot hold.
func (p *plan) fits(pipeline *binding.Pipeline) error {
	for _, port := range p.bindings(false) {
		if _, err := pipeline.Entries(port); err != nil {
			return err
		}
	}
	return nil
}

// bindings returns the ports as the data plane is told of them. shaped says
// that the controller sets the rates of bmv2's queues.
func (p *plan) bindings(shaped bool) []binding.Port {
	ports := make([]binding.Port, len(p.Ports))
	for i, port := range p.Ports {
		ports[i] = binding.Port{Number: port.Number, AQM: port.AQM, Rate: port.Rate, Placeholders: shaped && port.Rate > 0}
	}
	return ports
}

func (p *plan) portNumbers() []uint32 {
	numbers := make([]uint32, len(p.Ports))
	for i, port := range p.Ports {
		numbers[i] = port.Number
	}
	return numbers
}

// mayBeMended reports whether err is for want of a pipeline, which a routing controller
// may yet push through this very session.
func (p *plan) mayBeMended(err error) bool { return p.shared() && faultOf(err).cause == wrongPipeline }

// sameSession reports whether a session made for p also serves next.
func (p *plan) sameSession(next *plan) bool {
	return p.target == next.target && p.Pipeline == next.Pipeline && p.program.cookie == next.program.cookie &&
		p.Serve == next.Serve && p.serveSecurity() == next.serveSecurity()
}

type programSource struct {
	given                  *p4.Program
	configPath, p4infoPath string
}

func (s programSource) load() (*program, error) {
	compiled, err := s.read()
	if err != nil {
		return nil, err
	}
	loaded := &program{Program: compiled, builtIn: s == programSource{}, cookie: compiled.Cookie()}
	if loaded.info, err = compiled.Info(); err == nil {
		loaded.pipeline, err = binding.New(loaded.info)
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w", cmp.Or(s.p4infoPath, s.configPath, "P4Info"), err)
	}
	return loaded, nil
}

func (s programSource) read() (p4.Program, error) {
	switch {
	case s.given != nil:
		return *s.given, nil
	case s == programSource{}:
		return p4.V1Model(), nil
	}
	return p4.LoadFiles(s.configPath, s.p4infoPath)
}

// budgetCache shares one stability budget among all ports with the same loop.
type budgetCache map[loopShape]*tune.Budget

type loopShape struct {
	kind                  aqm.Type
	variant               aqm.Variant
	tupdate, maxRTT       time.Duration
	alpha, beta, coupling float64
	autoTune              bool
}

// of returns nil for an AQM without the built-in PI loop. PIE is judged only against a
// max_rtt that was asked for: its own defaults fail the usual 100 ms.
func (b budgetCache) of(port Port) *tune.Budget {
	c := port.AQM
	if port.Law != nil || c.Type == aqm.PIE && c.MaxRTT == 0 {
		return nil
	}
	shape := loopShape{c.Type, c.Variant, c.Tupdate, c.MaxRTT, c.Alpha, c.Beta, c.CouplingFactor, c.AutoTune}
	budget, known := b[shape]
	if !known {
		// A loop that the model cannot judge, such as one without an integral
		// term, may still be run.
		budget, _ = tune.ForAQM(c)
		b[shape] = budget
	}
	return budget
}

// stabilityWarnings has one line for each set of gains that is unstable even
// with no control delay, and for each setting that disables the AQM.
func (c Config) stabilityWarnings() []string {
	var warnings []string
	budgets, judged, said := budgetCache{}, map[*tune.Budget]bool{nil: true}, map[string]bool{}
	for _, s := range c.Switches {
		for _, port := range s.Ports {
			for _, warning := range port.AQM.Warnings(port.Rate) {
				if !said[warning] {
					warnings = append(warnings, fmt.Sprintf("switch %s, port %d: %s", s.Name, port.Number, warning))
				}
				said[warning] = true
			}
			budget := budgets.of(port)
			if judged[budget] {
				continue
			}
			judged[budget] = true
			if warning := budget.Warning(0); warning != "" {
				warnings = append(warnings, fmt.Sprintf("switch %s, port %d: %s", s.Name, port.Number, warning))
			}
		}
	}
	return warnings
}
