// Package sim runs scenarios in virtual time, packet by packet, through the
// compiled P4 program and the controller's own laws. The same scenario and seed
// give the same result.
//
//	senders ──> bottleneck ──> receivers
//	   ^                           │
//	   └───────── delay ───────────┘
//
// A flow's whole base RTT is spent on the way back, which no endpoint can tell
// from the usual split.
package sim

import (
	"context"
	"errors"
	"fmt"
	"io"
	"sync"
	"time"

	"github.com/pi2-aqm/pi2/controlplane/aqm"
	"github.com/pi2-aqm/pi2/p4"
	"github.com/pi2-aqm/pi2/p4/tna"
	"github.com/pi2-aqm/pi2/sim/internal/bottleneck"
	"github.com/pi2-aqm/pi2/sim/internal/record"
	"github.com/pi2-aqm/pi2/sim/result"
	"github.com/pi2-aqm/pi2/sim/scenario"
)

// Options say how to run a scenario. The zero value uses the built-in P4 program.
type Options struct {
	// Program is the user's own compiled P4.
	Program *p4.Program
	// Law, if set, takes the place of the control law of the scenario's AQM, which
	// must have one. Sweep calls it from several goroutines.
	Law aqm.LawMaker
	// RTL puts the FPGA core, compiled by Verilator, in the program's place.
	RTL bool
	// OnChipPI has the core update p' itself, and AXIMemory keeps its C in 4 MiB of a
	// memory with latency and stalls.
	OnChipPI, AXIMemory bool
	// TNA puts the Tofino program, in a model of its chip, in the program's place.
	TNA bool
	// Waves names a file for a trace of the core's signals.
	Waves string
	// Pcap receives the headers of what leaves the bottleneck.
	Pcap io.Writer
	// Progress is told now and then how much virtual time has passed.
	Progress func(elapsed time.Duration)
	// Log is told of slow steps, such as compiling the core.
	Log io.Writer
	// Done is given each result of Sweep as it ends, from any goroutine, with the index of
	// its scenario. It may change the result. An error ends the sweep.
	Done func(index int, r *result.Result) error
}

// Check returns what Run would refuse about a scenario or the options.
func Check(s *scenario.Scenario, options Options) error {
	if err := checkSettings(s, options); err != nil {
		return err
	}
	if options.Program == nil && !options.TNA && (s.Entries == "" || s.AQM.Type.SimulatorOnly()) {
		return nil
	}
	device, err := openP4(s, options, nil)
	if err != nil {
		return err
	}
	return (&tables{device: device, config: s.PortAQM()}).configure(0, s.Link.Rate)
}

func checkSettings(s *scenario.Scenario, options Options) error {
	if err := s.Validate(); err != nil {
		return err
	}
	for i, flow := range s.Flows {
		if flow.Control() == scenario.BBR && flow.Count > 0 {
			return fmt.Errorf("flows.%d: the simulator has no model of bbr; the kernel's runs with --on switch or --on bmv2", i)
		}
	}
	switch {
	case options.Law != nil && !s.AQM.Type.Controlled():
		return fmt.Errorf("aqm.type: %s has no control law to replace", s.AQM.Type)
	case options.TNA && (options.RTL || options.Program != nil || s.Entries != ""):
		return errors.New("the model of the Tofino runs only the built-in program, with entries of its own")
	case options.TNA && s.AQM.Type.SimulatorOnly():
		return fmt.Errorf("aqm.type: the Tofino program has no %s", s.AQM.Type)
	case options.RTL && (options.Program != nil || s.Entries != ""):
		return errors.New("the FPGA core does not run a P4 program")
	case options.RTL:
		return checkRTL(s, options)
	case options.OnChipPI || options.AXIMemory:
		return errors.New("only the FPGA core has an on-chip PI or an AXI memory")
	case options.Waves != "":
		return errors.New("only the FPGA core has waves to trace")
	case options.Program != nil && s.AQM.Type.SimulatorOnly():
		return fmt.Errorf("%s is a baseline that does not use the P4 program", s.AQM.Type)
	}
	return nil
}

// Run simulates one scenario and judges its expectations. A missed expectation
// is in the result and is not an error.
func Run(ctx context.Context, s *scenario.Scenario, options Options) (*result.Result, error) {
	if err := checkSettings(s, options); err != nil {
		return nil, err
	}
	if s.Seeds > 1 {
		results, err := Sweep(ctx, []*scenario.Scenario{s}, options)
		if err != nil {
			return nil, err
		}
		return results[0], nil
	}
	n := newNetwork(s)
	var err error
	if n.bottleneck, err = open(ctx, s, options, n); err != nil {
		return nil, err
	}
	err = n.run(ctx, options)
	if err := errors.Join(err, n.bottleneck.Close()); err != nil {
		return nil, err
	}
	r := n.result()
	switch {
	case options.RTL:
		r.On = "rtl"
	case options.TNA:
		r.On, r.Environment.Program = "tna", fmt.Sprintf("%016x", tna.Model().Cookie())
	case !s.AQM.Type.SimulatorOnly():
		r.Environment.Program = fmt.Sprintf("%016x", options.cookie())
	}
	r.Notes = append(r.Notes, record.GapNotes(s, n.hasFixedStep() || options.RTL)...)
	r.Evaluate()
	return r, nil
}

func (o *Options) program() p4.Program {
	if o.Program != nil {
		return *o.Program
	}
	return builtIn()
}

func (o *Options) cookie() uint64 {
	if o.Program != nil {
		return o.Program.Cookie()
	}
	return builtInCookie()
}

var (
	builtIn       = sync.OnceValue(p4.V1Model)
	builtInCookie = sync.OnceValue(func() uint64 { return builtIn().Cookie() })
)

func open(ctx context.Context, s *scenario.Scenario, options Options, observer bottleneck.Observer) (bottleneck.Bottleneck, error) {
	switch {
	case options.RTL:
		return openRTL(ctx, s, options, observer)
	case s.AQM.Type.SimulatorOnly():
		return bottleneck.NewBaseline(s.PortAQM(), s.Link, s.Seed, observer), nil
	}
	return openP4(s, options, observer)
}
