package tests

import (
	"bytes"
	"encoding/binary"
	"math/big"
	"net"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	configv1 "github.com/p4lang/p4runtime/go/p4/config/v1"
	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"
	"github.com/stretchr/testify/require"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/encoding/protowire"

	"github.com/pi2-aqm/pi2/controlplane/aqm"
	"github.com/pi2-aqm/pi2/internal/p4server"
	"github.com/pi2-aqm/pi2/internal/testframe"
	"github.com/pi2-aqm/pi2/p4"
	"github.com/pi2-aqm/pi2/p4/tna"
	"github.com/pi2-aqm/pi2/softswitch/datapath"
)

const (
	tnaInfoFile = "../p4/tna/pi2.p4info.txtpb"
	// Stratum refuses device 0.
	stratumDevice = 1
	pipes         = datapath.ChipPipes
)

// vendorConfig has the shape of Stratum's BfPipelineConfig: a name, and bytes that are not text.
var vendorConfig = []byte("\x0a\x03pi2\x1a\x06\x1a\x04\x00\xff\xfe\x80")

func tofinoProgram() p4.Program { return p4.Program{Config: vendorConfig, P4Info: tna.Model().P4Info} }

// stratum serves the model of the chip as stratum/hal/lib/barefoot did in July 2024. It takes any
// device configuration that is a protobuf message, and then runs p4/tna. Tests move the chip's clock.
type stratum struct {
	address string
	server  *p4server.Server

	// node is Stratum's lock of the whole switch, which a Read shares and a Write takes alone.
	node sync.RWMutex
	// syncTime is the cost of copying an array from the chip, as Stratum does for each cell that is read.
	syncTime atomic.Int64
	// syncs counts those copies, and longestWait is the most of them that a Write has waited for.
	syncs, longestWait atomic.Int64

	mu            sync.Mutex
	chip          *datapath.Chip
	now           time.Duration
	info          *configv1.P4Info
	installs      [][]byte
	registerReads int
	wired         uint32
}

func tnaInfo(t *testing.T) *configv1.P4Info {
	info, err := tna.Model().Info()
	require.NoError(t, err)
	return info
}

// startStratum serves a switch on which someone else has installed info, unless that is nil.
func startStratum(t *testing.T, info *configv1.P4Info) *stratum {
	s := &stratum{}
	var installed *p4v1.ForwardingPipelineConfig
	if info != nil {
		installed = &p4v1.ForwardingPipelineConfig{P4Info: info, P4DeviceConfig: vendorConfig}
		require.NoError(t, s.Install(installed, true))
	}
	listener, err := new(net.ListenConfig).Listen(t.Context(), "tcp", "127.0.0.1:0")
	require.NoError(t, err)
	s.address, s.server = listener.Addr().String(), p4server.New(stratumDevice, s, installed)
	server := grpc.NewServer()
	p4v1.RegisterP4RuntimeServer(server, s.server)
	go func() { _ = server.Serve(listener) }()
	t.Cleanup(server.Stop)
	return s
}

func (s *stratum) Install(config *p4v1.ForwardingPipelineConfig, commit bool) error {
	for rest := config.GetP4DeviceConfig(); ; {
		_, _, size := protowire.ConsumeField(rest)
		if size < 0 {
			return status.Error(codes.InvalidArgument, "unknown format for p4_device_config")
		}
		rest = rest[size:]
		if len(rest) == 0 {
			break
		}
	}
	chip, err := datapath.NewChip(tna.Model().Config, config.GetP4Info(), 1)
	if err != nil || !commit {
		return err
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	s.chip, s.info, s.installs, s.wired = chip, config.GetP4Info(), append(s.installs, config.GetP4DeviceConfig()), 0
	chip.OnPacketIn = func(packet *p4v1.PacketIn) { s.server.PacketIn(packet) }
	return nil
}

func (s *stratum) WriteBatch(updates []*p4v1.Update) (outcomes []error) {
	before := s.syncs.Load()
	s.node.Lock()
	defer s.node.Unlock()
	s.longestWait.Store(max(s.longestWait.Load(), s.syncs.Load()-before))
	for _, update := range updates {
		outcomes = append(outcomes, s.Write(update))
	}
	return outcomes
}

func (s *stratum) ReadBatch(queries []*p4v1.Entity) (reply []*p4v1.Entity, err error) {
	s.node.RLock()
	defer s.node.RUnlock()
	for _, query := range queries {
		if query.GetCounterEntry() != nil || query.GetRegisterEntry() != nil {
			time.Sleep(time.Duration(s.syncTime.Load()))
			s.syncs.Add(1)
		}
		if err := s.Read(query, func(entity *p4v1.Entity) { reply = append(reply, entity) }); err != nil {
			return nil, err
		}
	}
	return reply, nil
}

func (s *stratum) Write(update *p4v1.Update) (err error) {
	s.locked(func() { err = s.chip.Write(update) })
	return err
}

func (s *stratum) Read(query *p4v1.Entity, emit func(*p4v1.Entity)) (err error) {
	s.locked(func() {
		if query.GetRegisterEntry() != nil {
			s.registerReads++
		}
		err = s.chip.Read(query, emit)
	})
	return err
}

func (s *stratum) PacketOut(packet *p4v1.PacketOut) (err error) {
	s.locked(func() { err = s.chip.PacketOut(s.now, packet) })
	return err
}

// locked runs f while no request is being served.
func (s *stratum) locked(f func()) {
	s.mu.Lock()
	defer s.mu.Unlock()
	f()
}

type described interface{ GetPreamble() *configv1.Preamble }

func withID[T described](objects []T, id uint32) (found T) {
	i := slices.IndexFunc(objects, func(o T) bool { return o.GetPreamble().GetId() == id })
	if i >= 0 {
		return objects[i]
	}
	return found
}

func withName[T described](objects []T, name string) T {
	return objects[slices.IndexFunc(objects, func(o T) bool { return strings.HasSuffix("."+o.GetPreamble().GetName(), "."+name) })]
}

func unsigned(value []byte) uint64 { return new(big.Int).SetBytes(value).Uint64() }

// send puts frames in at inPort, which it wires to a port. They stay queued.
func (s *stratum) send(t *testing.T, port uint32, frames ...[]byte) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.wired != port {
		kind := p4v1.Update_MODIFY
		if s.wired == 0 {
			kind = p4v1.Update_INSERT
		}
		table := withName(s.info.GetTables(), "wire")
		action := &p4v1.Action{ActionId: table.GetActionRefs()[0].GetId(), Params: []*p4v1.Action_Param{{ParamId: 1, Value: binary.BigEndian.AppendUint32(nil, port)}}}
		entry := &p4v1.TableEntry{
			TableId: table.GetPreamble().GetId(),
			Match:   []*p4v1.FieldMatch{{FieldId: 1, FieldMatchType: &p4v1.FieldMatch_Exact_{Exact: &p4v1.FieldMatch_Exact{Value: []byte{inPort}}}}},
			Action:  &p4v1.TableAction{Type: &p4v1.TableAction_Action{Action: action}},
		}
		require.NoError(t, s.chip.Write(&p4v1.Update{Type: kind, Entity: &p4v1.Entity{Entity: &p4v1.Entity_TableEntry{TableEntry: entry}}}))
		s.wired = port
	}
	for _, frame := range frames {
		s.chip.Receive(s.now, inPort, &datapath.Packet{Data: bytes.Clone(frame), Length: len(frame)})
	}
}

// hold queues three full frames for C or L, and lets the first leave after a wait.
func (s *stratum) hold(t *testing.T, port uint32, queue int, wait time.Duration) {
	frame := testframe.UDP{ECN: uint8(queue)}.Sized(1500).Bytes()
	s.send(t, port, frame, frame, frame)
	s.locked(func() {
		s.now += wait
		s.chip.Dequeue(s.now, port)
	})
}

// drain empties a port at once, and returns what egress let through.
func (s *stratum) drain(port uint32) (frames [][]byte) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for s.chip.Backlog(port) > 0 {
		p, forward := s.chip.Dequeue(s.now, port)
		if forward {
			frames = append(frames, p.Data)
		}
	}
	return frames
}

// words returns each pipe's word of pi2_prob for a port.
func (s *stratum) words(port int64) (words [pipes]uint64) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for pipe := range words {
		words[pipe] = s.chip.Register(pipe, "pi2_prob")[port]
	}
	return words
}

// parameters returns, by name, what the AQM's tables that are keyed by port alone hold for one.
func (s *stratum) parameters(t *testing.T, port uint64) map[string]uint64 {
	values := map[string]uint64{}
	require.NoError(t, s.Read(&p4v1.Entity{Entity: &p4v1.Entity_TableEntry{TableEntry: &p4v1.TableEntry{}}}, func(entity *p4v1.Entity) {
		entry := entity.GetTableEntry()
		if len(entry.GetMatch()) != 1 || unsigned(entry.GetMatch()[0].GetExact().GetValue()) != port {
			return
		}
		action := entry.GetAction().GetAction()
		for i, param := range withID(s.info.GetActions(), action.GetActionId()).GetParams() {
			values[param.GetName()] = unsigned(action.GetParams()[i].GetValue())
		}
	}))
	return values
}

// tofinoTarget is not among the targets, which take any v1model program.
var tofinoTarget = target{name: "tna", start: startTofino, runsP4: true, tofino: true, window: 2048, samples: 100_000}

func startTofino(t *testing.T) *wiring {
	s, frames := startStratum(t, nil), make(chan []byte, 4096)
	return &wiring{address: s.address, frames: frames, send: func(frame []byte) {
		s.send(t, outPort, frame)
		for _, out := range s.drain(outPort) {
			frames <- out
		}
	}}
}

// forTofino puts the packet suite's settings in the chip's terms. Its step is only ever a
// time, overload drops stand in for its guard, and it takes a p' of exactly 1 as 255/256.
func forTofino(config aqm.Config, prob float64) (aqm.Config, float64) {
	config.Guard = false
	if config.StepThresh.Packets > 0 {
		config.StepThresh = aqm.Threshold{Time: time.Second}
	}
	return config, min(prob, 1-1.0/(1<<24))
}
