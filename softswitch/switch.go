// Package softswitch is the embedded switch: a compiled v1model program in real time,
// on real interfaces or in-memory pipes, behind a P4Runtime server.
//
// Each port has a shaper that its queues share, a weighted scheduler and a delay line.
package softswitch

import (
	"cmp"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"sync"
	"time"

	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"
	"google.golang.org/grpc"
	"google.golang.org/grpc/status"

	"github.com/pi2-aqm/pi2/internal/finetimer"
	"github.com/pi2-aqm/pi2/internal/p4server"
	"github.com/pi2-aqm/pi2/internal/portrate"
	"github.com/pi2-aqm/pi2/internal/transport"
	"github.com/pi2-aqm/pi2/p4"
	"github.com/pi2-aqm/pi2/softswitch/internal/datapath"
)

// Config describes a switch.
type Config struct {
	Ports []Port
	// Program is installed from the start. Nil means the built-in one.
	Program *p4.Program
	// Updates are written to it before it forwards.
	Updates  []*p4v1.Update
	DeviceID uint64
	// CPUPort is the port on which the program meets its controller. 0 means p4.CPUPort.
	CPUPort uint32
	// Interpret keeps the switch from making machine code of any program, as
	// PI2_INTERPRET=1 in the environment does.
	Interpret bool
	// Logger, if set, is told of lost packets and of links that fail.
	Logger *slog.Logger
	// OnDeparture, if set, sees each packet as its transmission starts. It runs in
	// the data path: it must be quick, and must not call the switch.
	OnDeparture func(Departure)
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

// Switch forwards from New until Close.
type Switch struct {
	epoch       time.Time
	onDeparture func(Departure)
	cpuPort     uint32
	interpret   bool
	closing     chan struct{}
	server      *p4server.Server
	running     sync.WaitGroup

	// tables keeps table writes from overlapping reads, which do not hold mu. Take it before mu.
	tables sync.RWMutex

	mu        sync.Mutex // held while forwarding
	path      *datapath.Switch
	attached  []uint32 // the ports that have links
	ports     [datapath.Ports]*port
	told      portrate.Ports // the rates that controllers have set
	active    []*port        // those that hold packets
	now       time.Duration  // since epoch, as of the current batch
	courier   courier
	saturated bool // the poller has had no time to sleep
	timer     timer
	alarm     time.Duration // when the timer expires
	servers   []*grpc.Server
	closed    bool
}

// timer schedules the next call of Switch.serve. Its methods are called under Switch.mu.
type timer interface {
	Reset(time.Duration)
	Close() error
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
	if config.Logger != nil {
		s.running.Go(func() { s.logLosses(config.Logger) })
	}
	return s, nil
}

func newSwitch(config Config) (*Switch, error) {
	s := &Switch{
		epoch: time.Now(), onDeparture: config.OnDeparture, alarm: never, closing: make(chan struct{}),
		cpuPort: cmp.Or(config.CPUPort, p4.CPUPort), interpret: config.Interpret, courier: newCourier(), told: portrate.Ports{},
	}
	if s.cpuPort > p4.CPUPort {
		return nil, fmt.Errorf("CPU port %d is not between 1 and %d", s.cpuPort, p4.CPUPort)
	}
	if err := s.checkPorts(config.Ports); err != nil {
		return nil, err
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
	for i := 0; i < len(config.Updates) && err == nil; i++ {
		err = first.Write(config.Updates[i])
		if err != nil {
			err = fmt.Errorf("update %d: %s", i+1, status.Convert(err).Message())
		}
	}
	if err != nil {
		return nil, err
	}
	s.server = p4server.New(config.DeviceID, (*device)(s), pipeline)
	timer, err := finetimer.New()
	if err != nil {
		return nil, err
	}
	s.timer = timer
	s.running.Go(s.deliver)
	s.running.Go(func() { s.keepTime(timer) })
	return s, errors.Join(first.Commit(), s.SetPorts(config.Ports)) // Neither can fail by now.
}

// Serve answers P4Runtime on a listener until Close, and then returns nil.
func (s *Switch) Serve(listener net.Listener, options ...grpc.ServerOption) error {
	server := s.server.GRPC(options...)
	s.mu.Lock()
	s.servers = append(s.servers, server)
	if s.closed {
		server.Stop()
	}
	s.mu.Unlock()
	if err := server.Serve(transport.Interruptible(listener)); !errors.Is(err, grpc.ErrServerStopped) {
		return err
	}
	return nil
}

// Close stops the switch and its servers, and closes its links.
func (s *Switch) Close() error {
	s.mu.Lock()
	if s.closed {
		s.mu.Unlock()
		return nil
	}
	s.closed = true
	close(s.courier.todo)
	servers, ports, err := s.servers, s.ports, s.timer.Close()
	s.mu.Unlock()
	close(s.closing)
	for _, server := range servers {
		server.Stop()
	}
	for _, p := range ports {
		if p != nil && p.link != nil {
			err = errors.Join(err, p.link.Close())
		}
	}
	s.running.Wait()
	return err
}
