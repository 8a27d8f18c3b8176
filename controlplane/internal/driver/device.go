package driver

import (
	"context"
	"errors"
	"fmt"
	"slices"

	configv1 "github.com/p4lang/p4runtime/go/p4/config/v1"
	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"
	"google.golang.org/grpc/codes"

	"github.com/pi2-aqm/pi2/controlplane/internal/binding"
	"github.com/pi2-aqm/pi2/controlplane/stats"
)

// Device is the AQM of the pipeline behind a session. It is safe for concurrent use.
type Device struct {
	*Session
	Pipeline *binding.Pipeline
	// probes is nil on a target that serves RegisterEntry.
	probes *prober
	// queueProbes is set on a Tofino behind Stratum, where only the queues' registers need probes.
	queueProbes *prober
	// ProbeCounter is the full name of pi2_probes, where probes are used.
	ProbeCounter string
	// stored wakes a waiting readBetweenTicks when a Store ends.
	stored chan struct{}
}

// Bind binds to the installed pipeline, and finds out by trying whether its
// registers are reached by RegisterEntry or by probes.
func (s *Session) Bind(ctx context.Context, info *configv1.P4Info) (*Device, error) {
	pipeline, err := binding.New(info)
	if err != nil {
		return nil, err
	}
	device := &Device{Session: s, Pipeline: pipeline, stored: make(chan struct{})}
	_, err = s.Read(ctx, pipeline.NewQuery([]uint32{0}, binding.FieldProb).Entities...)
	switch {
	case err == nil:
		if pipeline.QueuesNeedProbes() {
			device.queueProbes = newProber(s, pipeline)
		}
		return device, nil
	case Code(err) != codes.Unimplemented:
		return nil, err
	case !pipeline.HasProbes():
		return nil, &binding.MismatchError{Missing: []string{"the probe headers that a switch without RegisterEntry needs"}}
	}
	device.probes = newProber(s, pipeline)
	for _, counter := range info.GetCounters() {
		if counter.GetPreamble().GetId() == pipeline.ProbeWrites().GetCounterEntry().GetCounterId() {
			device.ProbeCounter = counter.GetPreamble().GetName()
		}
	}
	return device, nil
}

// UsesProbes reports whether registers are reached by packet-out and packet-in.
func (d *Device) UsesProbes() bool { return d.probes != nil }

// writeBatch keeps a write well under the 4 MiB that gRPC servers accept by default.
const writeBatch = 4096

// Configure brings the table entries of ports up to date, and returns the
// removed ports to tail drop. It writes only what differs.
func (d *Device) Configure(ctx context.Context, ports []binding.Port, removed []uint32) error {
	installed, err := d.Read(ctx, d.Pipeline.Tables()...)
	if err != nil {
		return err
	}
	batches, err := d.Pipeline.Reconcile(installed, ports, removed)
	if err != nil {
		return err
	}
	if err := d.addPlaceholderSessions(ctx, ports); err != nil {
		return err
	}
	for _, batch := range batches {
		for part := range slices.Chunk(batch, writeBatch) {
			if err := d.Write(ctx, part...); err != nil {
				return err
			}
		}
	}
	return nil
}

func needsPlaceholders(port binding.Port) bool { return port.Placeholders && port.AQM.Type.Dual() }

func (d *Device) addPlaceholderSessions(ctx context.Context, ports []binding.Port) error {
	client := d.client()
	for _, port := range ports {
		if !needsPlaceholders(port) {
			continue
		}
		insert := &p4v1.Update{Type: p4v1.Update_INSERT, Entity: binding.PlaceholderSession(port.Number)}
		err := describe("add a clone session", client.WriteUpdate(ctx, insert))
		if err != nil && Code(err) != codes.AlreadyExists {
			return err
		}
	}
	return nil
}

// Sampler reads the same ports again and again, in one round trip each time.
// It is not safe for concurrent use.
type Sampler struct {
	device *Device
	query  *binding.Query
	fresh  []bool
	// reply is reused for each sample, because collecting the garbage of 1,000 ports would make ticks late.
	reply p4v1.ReadResponse
	// probed receives the queues' words if the query leaves them to queueProbes.
	probed []binding.Reading
}

// NewSampler returns a sampler whose readings have at least the given fields.
func (d *Device) NewSampler(ports []uint32, fields binding.Fields) *Sampler {
	s := &Sampler{device: d, fresh: make([]bool, len(ports))}
	if d.queueProbes != nil && fields&binding.FieldQueue != 0 {
		fields &^= binding.FieldQueue
		s.probed = d.Pipeline.NewQuery(ports, 0).Readings
	}
	s.query = d.Pipeline.NewQuery(ports, fields)
	return s
}

// Sample returns a reading for each port, valid until the next call. Probes can
// be lost one by one, so even with an error some readings may be fresh.
func (s *Sampler) Sample(ctx context.Context) (readings []binding.Reading, fresh []bool, err error) {
	clear(s.fresh)
	if s.device.probes != nil {
		return s.query.Readings, s.fresh, s.device.probes.read(ctx, s.query.Readings, s.fresh)
	}
	if err = s.readRegisters(ctx); err == nil && s.probed != nil {
		return s.query.Readings, s.fresh, s.probeQueues(ctx)
	}
	for i := range s.fresh {
		s.fresh[i] = err == nil
	}
	return s.query.Readings, s.fresh, err
}

func (s *Sampler) readRegisters(ctx context.Context) error {
	if len(s.query.Entities) == 0 {
		return nil
	}
	reply, err := s.device.read(ctx, s.query.Entities, &s.reply)
	if err != nil {
		return err
	}
	return s.query.Decode(reply)
}

func (s *Sampler) probeQueues(ctx context.Context) error {
	err := s.device.queueProbes.read(ctx, s.probed, s.fresh)
	for i := range s.probed {
		s.query.Readings[i].Queue, s.query.Readings[i].Cells = s.probed[i].Queue, s.probed[i].Cells
	}
	if err != nil {
		return fmt.Errorf("%w (check the program's CPU port, and that each pipe's recirculation port is on)", err)
	}
	return nil
}

// Store writes words in one batch. Probes are sent without waiting for an answer.
func (d *Device) Store(ctx context.Context, words []binding.Word) error {
	if d.probes != nil {
		return d.probes.write(words)
	}
	updates := make([]*p4v1.Update, len(words))
	for i, word := range words {
		updates[i] = d.Pipeline.ProbUpdate(word.Port, word.Value)
	}
	err := d.Write(ctx, updates...)
	select {
	case d.stored <- struct{}{}:
	default:
	}
	return err
}

// Reading reads fields of one port.
func (d *Device) Reading(ctx context.Context, port uint32, fields binding.Fields) (binding.Reading, error) {
	readings, _, err := d.NewSampler([]uint32{port}, fields).Sample(ctx)
	return readings[0], err
}

// SetProb stores a port's p', and returns once packets see it.
func (d *Device) SetProb(ctx context.Context, port uint32, prob float64) error {
	before, err := d.Reading(ctx, port, binding.FieldProb)
	if err != nil {
		return err
	}
	word := d.Pipeline.ProbWord(before.Prob, prob)
	if err := d.Store(ctx, []binding.Word{{Port: port, Value: word}}); err != nil {
		return err
	}
	after, err := d.Reading(ctx, port, binding.FieldProb)
	if err == nil && after.Prob != word {
		return fmt.Errorf("port %d: wrote %#x to pi2_prob but read %#x", port, word, after.Prob)
	}
	return err
}

// Counters reads a port's counters and delay histograms. If the device uses probes, the session must be
// primary.
func (d *Device) Counters(ctx context.Context, port uint32) (stats.Port, error) {
	var reading binding.Reading
	if d.Pipeline.Has(binding.FieldDelaySum) {
		var err error
		if reading, err = d.Reading(ctx, port, binding.FieldDelaySum); err != nil {
			return stats.Port{}, err
		}
	}
	read := d.Read
	if d.Pipeline.BehindStratum() {
		read = d.readBetweenTicks
	}
	reply, err := read(ctx, d.Pipeline.Counters(port)...)
	if err != nil {
		return stats.Port{}, err
	}
	return d.Pipeline.DecodeCounters(port, reply, reading.DelaySum)
}

// Events reads a port's counters without the histograms.
func (d *Device) Events(ctx context.Context, port uint32) (stats.Port, error) {
	reply, err := d.Read(ctx, d.Pipeline.Events(port)...)
	if err != nil {
		return stats.Port{}, err
	}
	return d.Pipeline.DecodeCounters(port, reply, [2]uint64{})
}

// Configured returns the ports that have entries in the AQM's tables, whoever wrote them.
func (d *Device) Configured(ctx context.Context) ([]uint32, error) {
	installed, err := d.Read(ctx, d.Pipeline.Tables()...)
	return d.Pipeline.PortsOf(installed), err
}

// Pulses returns a number for each port that changes whenever a primary updates it, and is 0 before the first
// update. A standby may call it. With probes, all ports share one number.
func (d *Device) Pulses(ctx context.Context, ports []uint32) ([]uint64, error) {
	if d.probes != nil {
		count, err := d.ProbeWrites(ctx)
		return slices.Repeat([]uint64{uint64(count)}, len(ports)), err
	}
	readings, _, err := d.NewSampler(ports, binding.FieldProb).Sample(ctx)
	pulses := make([]uint64, len(readings))
	for i := range readings {
		pulses[i] = readings[i].Prob
	}
	return pulses, err
}

// ProbeWrites reads pi2_probes, which counts the write probes that the pipeline has taken.
func (d *Device) ProbeWrites(ctx context.Context) (int64, error) {
	reply, err := d.Read(ctx, d.Pipeline.ProbeWrites())
	if err != nil {
		return 0, err
	}
	if len(reply) == 0 || reply[0].GetCounterEntry() == nil {
		return 0, errors.New("the reply lacks counter pi2_probes")
	}
	return reply[0].GetCounterEntry().GetData().GetPacketCount(), nil
}
