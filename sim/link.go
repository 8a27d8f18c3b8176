package sim

import (
	"time"

	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"

	"github.com/pi2-aqm/pi2/controlplane/aqm"
	"github.com/pi2-aqm/pi2/controlplane/binding"
	"github.com/pi2-aqm/pi2/sim/internal/bottleneck"
	"github.com/pi2-aqm/pi2/sim/scenario"
)

// startLink sets the link's rate, configures the data plane, and starts the
// actors that will change either.
func (n *network) startLink(law aqm.LawMaker) error {
	s := n.scenario
	link := &linkSteps{network: n, steps: s.Link.Steps}
	if device, ok := n.bottleneck.(bottleneck.Programmable); ok {
		link.tables = &tables{device: device, config: s.PortAQM()}
		if s.AQM.Type.Controlled() {
			n.controller = &controller{network: n, device: device, law: law}
			n.clock.add(n.controller, 0)
		}
	}
	n.clock.add(link, 0)
	return link.setRate(0, s.Link.Rate)
}

// linkSteps changes the link's rate.
type linkSteps struct {
	network *network
	tables  *tables
	steps   []scenario.Step
}

func (l *linkSteps) wake(now time.Duration) time.Duration {
	for ; len(l.steps) > 0; l.steps = l.steps[1:] {
		if l.steps[0].At > now {
			return l.steps[0].At
		}
		l.network.fail(l.setRate(now, l.steps[0].Rate))
	}
	return never
}

func (l *linkSteps) setRate(now time.Duration, rate float64) error {
	l.network.bottleneck.SetRate(now, rate)
	// The AQM is told a trace's mean rate once, as an operator would tell it.
	if l.tables == nil || rate == 0 || l.network.scenario.Link.Trace != "" && l.tables.installed != nil {
		return nil
	}
	rate = l.network.scenario.PortRate(rate)
	if l.network.controller != nil {
		l.network.controller.configure(l.tables.config.ForLink(rate, 0))
	}
	return l.tables.configure(now, rate)
}

// tables rewrites the AQM's table entries when the link's rate changes, since the lower
// bounds of its thresholds depend on the rate.
type tables struct {
	device    bottleneck.Programmable
	config    aqm.Config
	installed []*p4v1.Entity
}

func (t *tables) configure(now time.Duration, rate float64) error {
	pipeline, port := t.device.Pipeline(), binding.Port{Number: bottleneck.Port, AQM: t.config, Rate: rate}
	batches, err := pipeline.Reconcile(t.installed, []binding.Port{port}, nil)
	if err != nil {
		return err
	}
	for _, batch := range batches {
		for _, update := range batch {
			if err := t.device.Write(now, update); err != nil {
				return err
			}
		}
	}
	entries, err := pipeline.Entries(port)
	t.installed = nil
	for _, entry := range entries {
		t.installed = append(t.installed, &p4v1.Entity{Entity: &p4v1.Entity_TableEntry{TableEntry: entry}})
	}
	return err
}
