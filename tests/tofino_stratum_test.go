package tests

import (
	"bytes"
	"fmt"
	"math/big"
	"net"
	"os"
	"slices"
	"strings"
	"sync"
	"testing"

	configv1 "github.com/p4lang/p4runtime/go/p4/config/v1"
	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"
	"github.com/stretchr/testify/require"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/encoding/protowire"

	"github.com/pi2-aqm/pi2/internal/p4server"
	"github.com/pi2-aqm/pi2/p4"
)

const (
	tnaInfoFile = "../p4/tna/pi2.p4info.txtpb"
	// Stratum refuses device 0.
	stratumDevice = 1
	pipes         = 4
	portsPerPipe  = 128
)

// vendorConfig has the shape of Stratum's BfPipelineConfig: a name, and bytes that are not text.
var vendorConfig = []byte("\x0a\x03pi2\x1a\x06\x1a\x04\x00\xff\xfe\x80")

// stratum is a Tofino as Stratum serves it, built from whatever P4Info is installed.
// It runs no P4: tests put into its cells what packets would have. The behaviour is
// that of stratum/hal/lib/barefoot in July 2024:
//
//   - the device configuration must be a protobuf message, and not empty;
//   - a register write must be a MODIFY with a bitstring, and goes to every pipe;
//   - a register read gives the copy in pipe 0;
//   - a packet-out needs every piece of metadata in the P4Info.
//
// Counters are summed over pipes by the driver under Stratum, and so have one copy.
type stratum struct {
	address string
	server  *p4server.Server

	mu            sync.Mutex
	info          *configv1.P4Info
	installs      [][]byte
	entries       map[string]*p4v1.TableEntry
	registers     map[address]*[pipes]uint64
	counters      map[address]*p4v1.CounterData
	registerReads int
	// loopDown is a pipe whose recirculation port loses every probe, or -1.
	loopDown int
}

// address is one cell of a register or counter.
type address struct {
	id    uint32
	index int64
}

func tnaInfo(t *testing.T) *configv1.P4Info {
	text, err := os.ReadFile(tnaInfoFile)
	require.NoError(t, err)
	info, err := p4.Program{P4Info: text}.Info()
	require.NoError(t, err)
	return info
}

// startStratum serves a switch on which someone else has installed info, unless that is nil.
func startStratum(t *testing.T, info *configv1.P4Info) *stratum {
	s := &stratum{loopDown: -1}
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

func invalid(format string, args ...any) error {
	return status.Errorf(codes.InvalidArgument, format, args...)
}

func (s *stratum) Install(config *p4v1.ForwardingPipelineConfig, commit bool) error {
	for rest := config.GetP4DeviceConfig(); ; {
		_, _, size := protowire.ConsumeField(rest)
		if size < 0 {
			return invalid("unknown format for p4_device_config")
		}
		if rest = rest[size:]; len(rest) == 0 {
			break
		}
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if commit {
		s.info, s.installs = config.GetP4Info(), append(s.installs, config.GetP4DeviceConfig())
		s.entries = map[string]*p4v1.TableEntry{}
		s.registers, s.counters = map[address]*[pipes]uint64{}, map[address]*p4v1.CounterData{}
	}
	return nil
}

type described interface{ GetPreamble() *configv1.Preamble }

func withID[T described](objects []T, id uint32) (found T) {
	if i := slices.IndexFunc(objects, func(o T) bool { return o.GetPreamble().GetId() == id }); i >= 0 {
		return objects[i]
	}
	return found
}

func withName[T described](objects []T, name string) T {
	return objects[slices.IndexFunc(objects, func(o T) bool { return strings.HasSuffix("."+o.GetPreamble().GetName(), "."+name) })]
}

func unsigned(value []byte) uint64 { return new(big.Int).SetBytes(value).Uint64() }

func fitsIn(value []byte, width int32) bool {
	return len(value) > 0 && new(big.Int).SetBytes(value).BitLen() <= int(width)
}

func shortest(value uint64) []byte {
	if value == 0 {
		return []byte{0}
	}
	return new(big.Int).SetUint64(value).Bytes()
}

func (s *stratum) copies(at address) *[pipes]uint64 {
	if s.registers[at] == nil {
		s.registers[at] = &[pipes]uint64{}
	}
	return s.registers[at]
}

func (s *stratum) Write(update *p4v1.Update) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	switch entity := update.GetEntity().GetEntity().(type) {
	case *p4v1.Entity_TableEntry:
		return s.writeEntry(update.GetType(), entity.TableEntry)
	case *p4v1.Entity_RegisterEntry:
		entry := entity.RegisterEntry
		register, value := withID(s.info.GetRegisters(), entry.GetRegisterId()), entry.GetData().GetBitstring()
		if update.GetType() != p4v1.Update_MODIFY || entry.GetIndex().GetIndex() >= int64(register.GetSize()) ||
			!fitsIn(value, register.GetTypeSpec().GetBitstring().GetBit().GetBitwidth()) {
			return invalid("bad register write: %v", update)
		}
		copies := s.copies(address{entry.GetRegisterId(), entry.GetIndex().GetIndex()})
		for pipe := range copies {
			copies[pipe] = unsigned(value)
		}
		return nil
	}
	return status.Errorf(codes.Unimplemented, "unsupported entity: %v", update)
}

func (s *stratum) writeEntry(kind p4v1.Update_Type, entry *p4v1.TableEntry) error {
	keys := withID(s.info.GetTables(), entry.GetTableId()).GetMatchFields()
	if !slices.EqualFunc(keys, entry.GetMatch(), func(key *configv1.MatchField, match *p4v1.FieldMatch) bool {
		return key.GetId() == match.GetFieldId() && fitsIn(match.GetExact().GetValue(), key.GetBitwidth())
	}) {
		return invalid("bad key: %v", entry)
	}
	key := fmt.Sprint(entry.GetTableId(), entry.GetMatch())
	switch exists := s.entries[key] != nil; {
	case kind == p4v1.Update_INSERT && exists:
		return status.Error(codes.AlreadyExists, key)
	case kind != p4v1.Update_INSERT && !exists:
		return status.Error(codes.NotFound, key)
	case kind == p4v1.Update_DELETE:
		delete(s.entries, key)
		return nil
	}
	action := entry.GetAction().GetAction()
	params := withID(s.info.GetActions(), action.GetActionId()).GetParams()
	if !slices.EqualFunc(params, action.GetParams(), func(param *configv1.Action_Param, given *p4v1.Action_Param) bool {
		return param.GetId() == given.GetParamId() && fitsIn(given.GetValue(), param.GetBitwidth())
	}) {
		return invalid("bad action: %v", entry)
	}
	s.entries[key] = entry
	return nil
}

func (s *stratum) Read(query *p4v1.Entity, emit func(*p4v1.Entity)) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	switch entity := query.GetEntity().(type) {
	case *p4v1.Entity_TableEntry:
		for _, entry := range s.entries {
			if entry.GetTableId() == entity.TableEntry.GetTableId() {
				emit(&p4v1.Entity{Entity: &p4v1.Entity_TableEntry{TableEntry: entry}})
			}
		}
	case *p4v1.Entity_RegisterEntry:
		id, index := entity.RegisterEntry.GetRegisterId(), entity.RegisterEntry.GetIndex()
		if index.GetIndex() >= int64(withID(s.info.GetRegisters(), id).GetSize()) {
			return invalid("bad register read: %v", query)
		}
		s.registerReads++
		data := &p4v1.P4Data{Data: &p4v1.P4Data_Bitstring{Bitstring: shortest(s.copies(address{id, index.GetIndex()})[0])}}
		emit(&p4v1.Entity{Entity: &p4v1.Entity_RegisterEntry{RegisterEntry: &p4v1.RegisterEntry{RegisterId: id, Index: index, Data: data}}})
	case *p4v1.Entity_CounterEntry:
		id, index := entity.CounterEntry.GetCounterId(), entity.CounterEntry.GetIndex()
		if index.GetIndex() >= withID(s.info.GetCounters(), id).GetSize() {
			return invalid("bad counter read: %v", query)
		}
		data := s.counters[address{id, index.GetIndex()}]
		emit(&p4v1.Entity{Entity: &p4v1.Entity_CounterEntry{CounterEntry: &p4v1.CounterEntry{CounterId: id, Index: index, Data: data}}})
	default:
		return status.Errorf(codes.Unimplemented, "unsupported entity: %v", query)
	}
	return nil
}

// PacketOut answers as p4/tna/probe.p4 is written to: from the pipe of the port asked about.
func (s *stratum) PacketOut(packet *p4v1.PacketOut) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	values := map[string]uint64{}
	for _, field := range withName(s.info.GetControllerPacketMetadata(), "packet_out").GetMetadata() {
		i := slices.IndexFunc(packet.GetMetadata(), func(m *p4v1.PacketMetadata) bool { return m.GetMetadataId() == field.GetId() })
		if i < 0 || !fitsIn(packet.GetMetadata()[i].GetValue(), field.GetBitwidth()) {
			return invalid("missing metadata %s", field.GetName())
		}
		values[field.GetName()] = unsigned(packet.GetMetadata()[i].GetValue())
	}
	port := int64(values["port"])
	if len(packet.GetPayload()) < 60 || int(port/portsPerPipe) == s.loopDown {
		return nil
	}
	for queue, name := range []string{"queue_c", "queue_l"} {
		values[name] = *s.queueHalf("pi2_queue_hi", port, queue)<<32 | *s.queueHalf("pi2_queue_lo", port, queue)
	}
	reply := &p4v1.PacketIn{Payload: bytes.Clone(packet.GetPayload())}
	for _, field := range withName(s.info.GetControllerPacketMetadata(), "packet_in").GetMetadata() {
		reply.Metadata = append(reply.Metadata, &p4v1.PacketMetadata{MetadataId: field.GetId(), Value: shortest(values[field.GetName()])})
	}
	s.server.PacketIn(reply)
	return nil
}

func (s *stratum) queueHalf(name string, port int64, queue int) *uint64 {
	id := withName(s.info.GetRegisters(), name).GetPreamble().GetId()
	return &s.copies(address{id, 2*port + int64(queue)})[port/portsPerPipe]
}

// depart leaves what a departure would, in the port's own pipe and no other. Times are in ns.
func (s *stratum) depart(port int64, queue int, wait, stamp uint32) {
	s.mu.Lock()
	defer s.mu.Unlock()
	*s.queueHalf("pi2_queue_hi", port, queue), *s.queueHalf("pi2_queue_lo", port, queue) = uint64(wait), uint64(stamp)
}

// count sets a counter's cell to a number of 1000-byte packets.
func (s *stratum) count(name string, index, packets int64) {
	s.mu.Lock()
	defer s.mu.Unlock()
	id := withName(s.info.GetCounters(), name).GetPreamble().GetId()
	s.counters[address{id, index}] = &p4v1.CounterData{PacketCount: packets, ByteCount: 1000 * packets}
}

// words returns each pipe's word of pi2_prob for a port.
func (s *stratum) words(port int64) [pipes]uint64 {
	s.mu.Lock()
	defer s.mu.Unlock()
	return *s.copies(address{withName(s.info.GetRegisters(), "pi2_prob").GetPreamble().GetId(), port})
}

// parameters returns, by name, what the tables that are keyed by port alone hold for one.
func (s *stratum) parameters(port uint64) map[string]uint64 {
	s.mu.Lock()
	defer s.mu.Unlock()
	values := map[string]uint64{}
	for _, entry := range s.entries {
		if len(entry.GetMatch()) != 1 || unsigned(entry.GetMatch()[0].GetExact().GetValue()) != port {
			continue
		}
		action := entry.GetAction().GetAction()
		for i, param := range withID(s.info.GetActions(), action.GetActionId()).GetParams() {
			values[param.GetName()] = unsigned(action.GetParams()[i].GetValue())
		}
	}
	return values
}

// locked runs f while no request is being served.
func (s *stratum) locked(f func()) {
	s.mu.Lock()
	defer s.mu.Unlock()
	f()
}
