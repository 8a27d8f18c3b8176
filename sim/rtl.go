package sim

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"time"

	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"

	"github.com/pi2-aqm/pi2/controlplane/aqm"
	"github.com/pi2-aqm/pi2/controlplane/binding"
	"github.com/pi2-aqm/pi2/controlplane/stats"
	"github.com/pi2-aqm/pi2/hw"
	"github.com/pi2-aqm/pi2/hw/rtlmodel"
	"github.com/pi2-aqm/pi2/internal/units"
	"github.com/pi2-aqm/pi2/p4"
	"github.com/pi2-aqm/pi2/sim/internal/bottleneck"
	"github.com/pi2-aqm/pi2/sim/internal/ring"
	"github.com/pi2-aqm/pi2/sim/internal/wire"
	"github.com/pi2-aqm/pi2/sim/scenario"
	"github.com/pi2-aqm/pi2/softswitch/datapath"
)

const (
	// The model takes arrivals one at a time, each in up to a microsecond of its own
	// time. On a faster link that would show in the result.
	rtlFastest units.Rate = 10e9
	rtlSlowest units.Rate = 10e3

	// A deeper fade runs at rtlSlowest, if it is so short that this adds under half a packet.
	rtlLongestFade = 500 * time.Millisecond

	// wavesEdges keeps a trace to some tens of megabytes: about a thousand packets.
	wavesEdges = 100_000

	headerBytesKept = 64

	rtlMemoryBytes = 4 << 20
)

func checkRTL(s *scenario.Scenario, options Options) error {
	switch {
	case options.OnChipPI && s.AQM.Type != aqm.DualPI2 && s.AQM.Type != aqm.PI2:
		return fmt.Errorf("aqm.type: the on-chip PI is the law of dualpi2 and pi2, not of %s", s.AQM.Type)
	case options.OnChipPI && options.Law != nil:
		return errors.New("the on-chip PI cannot run another law")
	case s.AQM.Type.SimulatorOnly():
		return fmt.Errorf("aqm.type: the FPGA core has no %s", s.AQM.Type)
	case s.AQM.Type.Dual() && s.AQM.QueueProtection:
		return errors.New("aqm.queue_protection: the FPGA core has no queue protection")
	case s.Link.Trace != "":
		return errors.New("link.trace: a trace runs in the simulator and on the embedded switch")
	case s.Link.HasOverhead():
		return errors.New("link: overhead, mpu and framing run in the simulator and on the embedded switch")
	case s.Link.DOCSIS():
		return errors.New("link: the FPGA core's shaper has one rate, with no bursts or grants")
	}
	rates := []float64{s.Link.Rate}
	for _, step := range s.Link.Steps {
		_, until := s.Link.Stretch(step.At)
		if step.Rate >= float64(rtlSlowest) || until-step.At > rtlLongestFade {
			rates = append(rates, step.Rate)
		}
	}
	for _, rate := range rates {
		rate := units.Rate(rate)
		if rate < rtlSlowest || rate > rtlFastest {
			return fmt.Errorf("link.rate: the RTL model runs from %v to %v, not at %v", rtlSlowest, rtlFastest, rate)
		}
	}
	return nil
}

// rtlLink is the Verilated core, with its own shaper and scheduler, behind the agent
// that would serve a real one.
type rtlLink struct {
	model    *rtlmodel.Model
	core     *hw.Core
	agent    *hw.Agent
	pipeline *binding.Pipeline
	query    *binding.Query
	observer bottleneck.Observer

	// The core keeps each queue in order, so a departure is the oldest frame inside.
	inside [2]ring.Ring[admitted]
	link   *scenario.Link
	now    time.Duration

	waves     string // to be recorded, once the warm-up is over
	wavesFrom time.Duration
	err       error
}

type admitted struct {
	tag         uint64
	at          time.Duration
	headerBytes int
}

func openRTL(ctx context.Context, s *scenario.Scenario, options Options, observer bottleneck.Observer) (bottleneck.Programmable, error) {
	design := rtlmodel.Standard
	if options.AXIMemory {
		design.CInMemory, design.QueueBytes = true, rtlMemoryBytes
	}
	design.Trace = options.Waves != ""
	if design.Trace {
		if err := os.WriteFile(options.Waves, nil, 0o644); err != nil {
			return nil, err
		}
	}
	executable, err := rtlmodel.Build(ctx, design, options.Log)
	if err != nil {
		return nil, err
	}
	model, err := rtlmodel.Start(executable)
	if err != nil {
		return nil, err
	}
	model.Configure(rtlmodel.Options{SnapLength: headerBytesKept})
	l := &rtlLink{model: model, link: &s.Link, observer: observer, waves: options.Waves, wavesFrom: s.Warmup}
	if err := l.attach(s, options); err != nil {
		return nil, errors.Join(err, model.Close())
	}
	return l, nil
}

func (l *rtlLink) attach(s *scenario.Scenario, options Options) error {
	info, err := p4.V1Model().Info()
	if err != nil {
		return err
	}
	if l.pipeline, err = binding.New(info); err != nil {
		return err
	}
	if l.core, err = hw.Open(l.model); err != nil {
		return err
	}
	if l.agent, err = hw.NewAgent(map[uint32]*hw.Core{bottleneck.Port: l.core}); err != nil {
		return err
	}
	l.query = l.pipeline.NewQuery([]uint32{bottleneck.Port}, binding.FieldProb|binding.FieldQueue|binding.FieldBacklog)
	if options.OnChipPI {
		if err := l.core.UseOnChipPI(s.AQM); err != nil {
			return err
		}
	}
	return l.core.Seed(s.Seed)
}

// do brings the model up to now and, unless something has failed, runs an operation on it.
func (l *rtlLink) do(now time.Duration, operation func() error) {
	if l.err != nil {
		return
	}
	if l.waves != "" && now >= l.wavesFrom {
		l.model.Trace(l.waves, wavesEdges)
		l.waves = ""
	}
	l.now = now
	l.model.Wait(rtlmodel.At(now))
	// The run makes posted writes take effect, and tells the next departure.
	l.err = cmp.Or(operation(), l.model.Run(0))
}

func (l *rtlLink) Arrive(now time.Duration, frame bottleneck.Frame) (queue int, isAdmitted bool) {
	l.do(now, func() error {
		l.model.SendPadded(frame.Header, frame.Length)
		return nil
	})
	if l.err != nil {
		return 0, false
	}
	verdict := l.model.Arrivals[0]
	l.model.Arrivals = l.model.Arrivals[:0]
	if verdict.Fate == rtlmodel.Admitted {
		l.inside[verdict.Queue].Push(admitted{tag: frame.Tag, at: now, headerBytes: len(frame.Header)})
	}
	return verdict.Queue, verdict.Fate == rtlmodel.Admitted
}

func (l *rtlLink) Next() time.Duration {
	next := l.model.NextDeparture()
	switch {
	case l.err != nil:
		return bottleneck.Never
	case len(l.model.Departures) > 0:
		return l.now
	case next == rtlmodel.Never:
		return bottleneck.Never
	default:
		return next.Time()
	}
}

func (l *rtlLink) Advance(now time.Duration) {
	if len(l.model.Departures) == 0 {
		l.do(now, func() error { return nil })
	}
	for _, left := range l.model.Departures {
		inside := &l.inside[left.Queue]
		if inside.Len() == 0 {
			l.err = errors.New("the FPGA core sent a frame that it had not admitted")
			return
		}
		frame, start := *inside.Front(), max(left.First.Time(), now)
		inside.Pop()
		if left.Discarded {
			l.observer.Dropped(start, frame.tag, left.Queue)
			continue
		}
		var wireTime datapath.Shaper
		wireTime.Follow(l.link.Stretch)
		l.observer.Departed(&bottleneck.Departure{
			Frame: bottleneck.Frame{Header: left.Data[:min(frame.headerBytes, len(left.Data))], Length: left.Length, Tag: frame.tag},
			Queue: left.Queue, Enqueued: frame.at, Start: start, End: wireTime.Send(start, left.Length-wire.EthernetBytes),
		})
	}
	l.model.Departures = l.model.Departures[:0]
}

func (l *rtlLink) SetRate(now time.Duration, rate float64) {
	l.do(now, func() error { return l.core.SetRate(max(rate, float64(rtlSlowest)), 0) })
}

func (l *rtlLink) Backlog() int { return l.inside[binding.C].Len() + l.inside[binding.L].Len() }

func (l *rtlLink) read(queries []*p4v1.Entity) (reply []*p4v1.Entity, err error) {
	for _, query := range queries {
		err = cmp.Or(err, l.agent.Read(query, func(entity *p4v1.Entity) { reply = append(reply, entity) }))
	}
	return reply, err
}

func (l *rtlLink) Counters(now time.Duration) (counters stats.Port) {
	l.do(now, func() error {
		reply, err := l.read(l.pipeline.Events(bottleneck.Port))
		if err == nil {
			counters, err = l.pipeline.DecodeCounters(bottleneck.Port, reply, [2]uint64{})
		}
		return err
	})
	return counters
}

func (l *rtlLink) Pipeline() *binding.Pipeline { return l.pipeline }

func (l *rtlLink) Write(now time.Duration, update *p4v1.Update) error {
	l.do(now, func() error { return l.agent.Write(update) })
	return l.err
}

func (l *rtlLink) Read(now time.Duration, reading *binding.Reading) {
	l.do(now, func() error {
		reply, err := l.read(l.query.Entities)
		if err != nil {
			return err
		}
		return l.query.Decode(reply)
	})
	*reading = l.query.Readings[0]
}

func (l *rtlLink) WriteProb(now time.Duration, word uint64) {
	l.do(now, func() error { return l.agent.Write(l.pipeline.ProbUpdate(bottleneck.Port, word)) })
}

func (l *rtlLink) Err() error { return l.err }

func (l *rtlLink) Close() error { return l.model.Close() }
