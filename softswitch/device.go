package softswitch

import (
	"math/rand/v2"
	"sync"

	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/pi2-aqm/pi2/internal/p4server"
	"github.com/pi2-aqm/pi2/p4"
	"github.com/pi2-aqm/pi2/softswitch/datapath"
)

// draft is a pipeline that is translated, and may be filled, while the old one still forwards.
type draft struct {
	owner *Switch
	mu    sync.Mutex
	path  *datapath.Switch
}

func (s *Switch) load(config *p4v1.ForwardingPipelineConfig) (*draft, error) {
	path, err := datapath.Load(config.GetP4DeviceConfig(), config.GetP4Info(), rand.Uint64())
	return &draft{owner: s, path: path}, err
}

func (d *draft) Write(update *p4v1.Update) error {
	d.mu.Lock()
	defer d.mu.Unlock()
	return d.path.Write(update)
}

func (d *draft) Read(query *p4v1.Entity, emit func(*p4v1.Entity)) error {
	d.mu.Lock()
	defer d.mu.Unlock()
	return d.path.Read(query, emit)
}

// Commit loses what the old pipeline holds in its queues, and counts it.
func (d *draft) Commit() error {
	s := d.owner
	d.path.OnBusy = s.wake
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, p := range s.active {
		p.stats.OutputLost += uint64(s.path.Backlog(p.number))
	}
	s.path = d.path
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
	d.mu.Lock()
	defer d.mu.Unlock()
	return d.path.Write(update)
}

func (d *device) Read(query *p4v1.Entity, emit func(*p4v1.Entity)) error {
	d.mu.Lock()
	defer d.mu.Unlock()
	return d.path.Read(query, emit)
}

func (d *device) Stream(from p4server.Origin, request *p4v1.StreamMessageRequest) error {
	if packet := request.GetPacket(); packet != nil {
		return (*Switch)(d).packetOut(from, packet)
	}
	return status.Error(codes.Unimplemented, "only arbitration and packet-out are supported")
}

func (d *device) PacketOut(packet *p4v1.PacketOut) error {
	return (*Switch)(d).packetOut(p4server.Everyone, packet)
}

// packetOut tags the packet with its sender's role. If it comes back to the CPU port, as the
// AQM's probes do, no other role sees it.
func (s *Switch) packetOut(from p4server.Origin, packet *p4v1.PacketOut) (err error) {
	s.batch(func() {
		var frame []byte
		if frame, err = s.path.FrameOf(packet); err == nil {
			s.ingress(p4.CPUPort, frame, from)
		}
	})
	return err
}

// CheckProgram returns why the embedded switch and the simulator cannot run a program, or nil.
func CheckProgram(program p4.Program) error {
	_, err := datapath.New(program, 0)
	return err
}
