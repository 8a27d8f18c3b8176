package softswitch

import (
	"maps"
	"math/rand/v2"
	"sync"
	"time"

	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/pi2-aqm/pi2/controlplane/binding"
	"github.com/pi2-aqm/pi2/internal/p4server"
	"github.com/pi2-aqm/pi2/internal/portloss"
	"github.com/pi2-aqm/pi2/internal/portrate"
	"github.com/pi2-aqm/pi2/p4"
	"github.com/pi2-aqm/pi2/softswitch/internal/datapath"
)

// draft is a pipeline that has been loaded but not committed. It takes writes while the old one still
// forwards.
type draft struct {
	owner *Switch
	mu    sync.Mutex
	path  *datapath.Switch
}

func (s *Switch) load(config *p4v1.ForwardingPipelineConfig) (*draft, error) {
	path, err := datapath.Load(config.GetP4DeviceConfig(), config.GetP4Info(), rand.Uint64(), s.interpret)
	if err != nil {
		return nil, err
	}
	path.SetQueuesBy(binding.QueueSettings())
	path.FollowSteps()
	path.Epoch, path.OnBusy = s.epoch.UnixNano(), s.wake
	path.OnLoss = func(number uint32, reason portloss.Reason) { s.port(number).lost[reason]++ }
	path.OnNotice = func(notice *p4v1.StreamMessageResponse) { s.server.Notify(p4server.Everyone, notice) }
	return &draft{owner: s, path: path}, nil
}

func (d *draft) Write(update *p4v1.Update) error {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.path.Now = time.Since(d.owner.epoch)
	return d.path.Write(update)
}

func (d *draft) Read(query *p4v1.Entity, emit func(*p4v1.Entity)) error {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.path.Now = time.Since(d.owner.epoch)
	return d.path.Read(query, emit)
}

// Commit makes the draft the running pipeline. Packets in the old one's queues are counted as lost.
func (d *draft) Commit() error {
	s := d.owner
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, p := range s.active {
		p.lost[portloss.PipelineChange] += uint64(s.path.Backlog(p.number))
	}
	s.path = d.path
	s.path.Live = (*liveLock)(s)
	s.wakeBy(s.path.Due)
	return nil
}

// device is the switch as its P4Runtime server sees it.
type device Switch

func (d *device) Save(config *p4v1.ForwardingPipelineConfig) (p4server.Draft, error) {
	saved, err := (*Switch)(d).load(config)
	if err != nil {
		return nil, status.Error(codes.InvalidArgument, err.Error())
	}
	return saved, nil
}

func (d *device) Install(config *p4v1.ForwardingPipelineConfig, commit bool) error {
	saved, err := d.Save(config)
	if err != nil || !commit {
		return err
	}
	return saved.Commit()
}

func (d *device) Write(update *p4v1.Update) error {
	if portrate.Is(update.GetEntity()) {
		return d.writeRates(update)
	}
	// The control loop writes only registers, so a long read does not hold it up.
	if update.GetEntity().GetRegisterEntry() == nil {
		d.tables.Lock()
		defer d.tables.Unlock()
	}
	d.mu.Lock()
	defer d.mu.Unlock()
	d.path.Now = time.Since(d.epoch)
	err := d.path.Write(update)
	(*Switch)(d).wakeBy(d.path.Due)
	return err
}

func (d *device) writeRates(update *p4v1.Update) error {
	given, ok := portrate.Decode(update.GetEntity())
	if !ok || update.GetType() != p4v1.Update_MODIFY {
		return status.Error(codes.InvalidArgument, "the ports' rates take MODIFY, in the form in which they are read")
	}
	if err := (*Switch)(d).takeRates(given); err != nil {
		return status.Error(codes.InvalidArgument, err.Error())
	}
	return nil
}

func (d *device) Read(query *p4v1.Entity, emit func(*p4v1.Entity)) error {
	if portrate.Is(query) {
		d.mu.Lock()
		told := maps.Clone(d.told)
		d.mu.Unlock()
		emit(portrate.Encode(told))
		return nil
	}
	if portloss.IsQuery(query) {
		report, err := portloss.Encode((*Switch)(d).report())
		emit(report)
		return err
	}
	if query.GetRegisterEntry() == nil {
		d.tables.RLock()
		defer d.tables.RUnlock()
	}
	return d.path.Read(query, emit) // The server lets no change of pipeline overlap a read.
}

// liveLock is the forwarding lock for a P4Runtime read. Taking it also updates the pipeline's clock.
type liveLock Switch

func (l *liveLock) Lock() {
	l.mu.Lock()
	l.path.Now = time.Since(l.epoch)
}

func (l *liveLock) Unlock() { l.mu.Unlock() }

func (d *device) Stream(from p4server.Origin, request *p4v1.StreamMessageRequest) error {
	switch {
	case request.GetPacket() != nil:
		return (*Switch)(d).packetOut(from, request.GetPacket())
	case request.GetDigestAck() != nil:
		d.mu.Lock()
		defer d.mu.Unlock()
		return d.path.Acknowledge(request.GetDigestAck())
	}
	return status.Error(codes.Unimplemented, "only arbitration, packet-outs and digest acks are supported")
}

func (d *device) Ports() []uint32 {
	d.mu.Lock()
	defer d.mu.Unlock()
	return d.attached
}

func (d *device) PacketOut(packet *p4v1.PacketOut) error {
	return (*Switch)(d).packetOut(p4server.Everyone, packet)
}

// packetOut tags the packet with its sender's role. If it comes back to the CPU port, as the
// AQM's probes do, no other role sees it.
func (s *Switch) packetOut(from p4server.Origin, packet *p4v1.PacketOut) (err error) {
	s.batch(func() {
		var frame []byte
		frame, err = s.path.FrameOf(packet)
		if err == nil {
			sent := s.path.NewPacket()
			sent.Data = append(sent.Data, frame...)
			s.ingress(s.cpuPort, sent, from)
		}
	})
	return err
}

// CheckProgram returns why the embedded switch and the simulator cannot run a program, or nil.
func CheckProgram(program p4.Program) error {
	info, err := program.Info()
	if err == nil {
		_, err = datapath.Load(program.Config, info, 0, true)
	}
	return err
}
