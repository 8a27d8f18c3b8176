// Package softswitch is the embedded switch: a compiled v1model program in real time,
// on real interfaces or in-memory pipes, behind a P4Runtime server.
//
// Each port has a shaper that its queues share, a weighted scheduler and a delay line.
package softswitch

import (
	"errors"
	"fmt"
	"math"
	"net"
	"sync"
	"time"

	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"
	"google.golang.org/grpc"

	"github.com/pi2-aqm/pi2/internal/finetimer"
	"github.com/pi2-aqm/pi2/internal/p4server"
	"github.com/pi2-aqm/pi2/p4"
	"github.com/pi2-aqm/pi2/softswitch/datapath"
)

// Config describes a switch.
type Config struct {
	Ports []Port
	// Program is installed from the start. Nil means the built-in one.
	Program  *p4.Program
	DeviceID uint64
	// OnDeparture, if set, sees each packet as its transmission starts. It runs in
	// the data path: it must be quick, and must not call the switch.
	OnDeparture func(Departure)
}

// Port attaches a link to a port number, 1 to 509. Rate and Delay apply to its egress.
type Port struct {
	Number uint32
	Link   Link
	// Rate is in bits of IP packets a second. 0 means no limit.
	Rate  float64
	Delay time.Duration
}

// Departure is a packet leaving its queue.
type Departure struct {
	Time    time.Time
	Port    uint32
	Queue   int // 0 is C, 1 is L
	Size    int // IP bytes
	Sojourn time.Duration
	Frame   []byte // valid only during the call
}

// PortStats counts a port's frames since the switch started.
type PortStats struct {
	Received uint64
	Sent     uint64
	// Refused counts the frames received here that were not queued: the program dropped
	// them, or their port was full.
	Refused uint64
	// InputLost counts frames that the kernel or the link lost before the program saw them.
	InputLost uint64
	// OutputLost counts frames that left their queue but that the link did not take.
	OutputLost uint64
	// Held is the number of frames now in the port's queues and its delay line.
	Held uint64
}

// Switch forwards from New until Close.
type Switch struct {
	epoch       time.Time
	onDeparture func(Departure)
	server      *p4server.Server
	timer       *finetimer.Timer
	running     sync.WaitGroup

	mu      sync.Mutex
	path    *datapath.Switch
	ports   [datapath.Ports]*port
	active  []*port       // those that hold packets
	now     time.Duration // since epoch, as of the current batch
	alarm   time.Duration // when the timer expires
	servers []*grpc.Server
	closed  bool
}

// New starts a switch. It owns the links from then on, and closes them if it fails.
func New(config Config) (*Switch, error) {
	s, err := newSwitch(config)
	if err != nil {
		for _, p := range config.Ports {
			if p.Link != nil {
				err = errors.Join(err, p.Link.Close())
			}
		}
		return nil, err
	}
	for _, p := range config.Ports {
		attached := s.ports[p.Number]
		s.running.Go(func() { s.receive(attached) })
	}
	s.running.Go(s.keepTime)
	return s, nil
}

func newSwitch(config Config) (*Switch, error) {
	s := &Switch{epoch: time.Now(), onDeparture: config.OnDeparture, alarm: never}
	for _, p := range config.Ports {
		switch {
		case p.Number == 0 || p.Number >= p4.CPUPort:
			return nil, fmt.Errorf("port %d is not between 1 and %d", p.Number, p4.CPUPort-1)
		case s.ports[p.Number] != nil:
			return nil, fmt.Errorf("port %d is given twice", p.Number)
		case p.Link == nil:
			return nil, fmt.Errorf("port %d has no link", p.Number)
		case p.Delay < 0:
			return nil, fmt.Errorf("port %d has a negative delay", p.Number)
		}
		s.ports[p.Number] = &port{number: p.Number, link: p.Link, delay: p.Delay}
		if err := s.SetRate(p.Number, p.Rate); err != nil {
			return nil, err
		}
	}
	program := config.Program
	if program == nil {
		program = new(p4.V1Model())
	}
	info, err := program.Info()
	if err != nil {
		return nil, err
	}
	pipeline := &p4v1.ForwardingPipelineConfig{
		P4Info: info, P4DeviceConfig: program.Config, Cookie: &p4v1.ForwardingPipelineConfig_Cookie{Cookie: program.Cookie()},
	}
	first, err := s.load(pipeline)
	if err == nil {
		err = first.Commit()
	}
	if err != nil {
		return nil, err
	}
	s.server = p4server.New(config.DeviceID, (*device)(s), pipeline)
	s.timer, err = finetimer.New()
	return s, err
}

// Serve answers P4Runtime on a listener until Close, and then returns nil.
func (s *Switch) Serve(listener net.Listener, options ...grpc.ServerOption) error {
	server := s.server.GRPC(options...)
	s.mu.Lock()
	if s.servers = append(s.servers, server); s.closed {
		server.Stop()
	}
	s.mu.Unlock()
	if err := server.Serve(listener); !errors.Is(err, grpc.ErrServerStopped) {
		return err
	}
	return nil
}

// SetRate changes a port's rate from its next packet on.
func (s *Switch) SetRate(number uint32, bitsPerSecond float64) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if number >= p4.CPUPort || s.ports[number] == nil || s.ports[number].link == nil {
		return fmt.Errorf("there is no port %d", number)
	}
	if math.IsNaN(bitsPerSecond) || (bitsPerSecond < 1 && bitsPerSecond != 0) {
		return fmt.Errorf("port %d cannot have a rate of %g bit/s", number, bitsPerSecond)
	}
	s.ports[number].shaper.SetRate(bitsPerSecond)
	return nil
}

// Stats returns the counts of every port that has a link or was sent a frame.
func (s *Switch) Stats() map[uint32]PortStats {
	s.mu.Lock()
	defer s.mu.Unlock()
	all := map[uint32]PortStats{}
	for _, p := range s.ports[:p4.CPUPort] {
		if p == nil {
			continue
		}
		stats := p.stats
		stats.Held = uint64(s.path.Backlog(p.number) + p.line.Len())
		if p.link != nil {
			stats.InputLost = p.link.lost()
		}
		all[p.number] = stats
	}
	return all
}

// Close stops the switch and its servers, and closes its links.
func (s *Switch) Close() error {
	s.mu.Lock()
	already, servers, ports := s.closed, s.servers, s.ports
	s.closed = true
	s.mu.Unlock()
	if already {
		return nil
	}
	for _, server := range servers {
		server.Stop()
	}
	err := s.timer.Close()
	for _, p := range ports {
		if p != nil && p.link != nil {
			err = errors.Join(err, p.link.Close())
		}
	}
	s.running.Wait()
	return err
}
