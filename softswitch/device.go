package softswitch

import (
	"math/rand/v2"

	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/pi2-aqm/pi2/p4"
	"github.com/pi2-aqm/pi2/softswitch/datapath"
)

// install translates a pipeline while the old one still forwards. What the old one
// holds in its queues is lost with it, and counted.
func (s *Switch) install(config *p4v1.ForwardingPipelineConfig, commit bool) error {
	path, err := datapath.Load(config.GetP4DeviceConfig(), config.GetP4Info(), rand.Uint64())
	if err != nil || !commit {
		return err
	}
	path.OnBusy = s.wake
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, p := range s.active {
		p.stats.OutputLost += uint64(s.path.Backlog(p.number))
	}
	s.path = path
	return nil
}

// device is the switch as its P4Runtime server sees it.
type device Switch

func (d *device) Install(config *p4v1.ForwardingPipelineConfig, commit bool) error {
	if err := (*Switch)(d).install(config, commit); err != nil {
		return status.Error(codes.InvalidArgument, err.Error())
	}
	return nil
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

func (d *device) PacketOut(packet *p4v1.PacketOut) (err error) {
	s := (*Switch)(d)
	s.batch(func() {
		var frame []byte
		if frame, err = s.path.FrameOf(packet); err == nil {
			s.ingress(p4.CPUPort, frame)
		}
	})
	return err
}

// CheckProgram returns why the embedded switch and the simulator cannot run a program, or nil.
func CheckProgram(program p4.Program) error {
	_, err := datapath.New(program, 0)
	return err
}
