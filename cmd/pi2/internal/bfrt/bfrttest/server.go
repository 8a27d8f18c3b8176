// Package bfrttest is a stand-in for bf_switchd, on the model of the chip. It follows the server
// in p4lang/open-p4studio (pkgsrc/bf-drivers/src/bf_rt) in what it accepts and in its errors.
package bfrttest

import (
	"cmp"
	"net"
	"slices"
	"sync"
	"testing"

	configv1 "github.com/p4lang/p4runtime/go/p4/config/v1"
	"github.com/stretchr/testify/require"
	spb "google.golang.org/genproto/googleapis/rpc/status"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/types/known/anypb"

	"github.com/pi2-aqm/pi2/cmd/pi2/internal/bfrt"
	"github.com/pi2-aqm/pi2/cmd/pi2/internal/bfrt/bfrtpb"
	"github.com/pi2-aqm/pi2/internal/transport"
	"github.com/pi2-aqm/pi2/p4/tna"
	"github.com/pi2-aqm/pi2/softswitch/datapath"
)

// Options describes a switch. The zero value is a Tofino 1 that runs p4/tna as "pi2".
// Whatever the JSON says, the chip is the model of a Tofino 1.
type Options struct {
	// Address is where to listen, if not on any free port of loopback.
	Address string
	// Programs holds the JSON of each program, by name.
	Programs map[string][]byte
	// Fixed is the JSON of the fixed tables.
	Fixed []byte
	// Ports have been added, at 10 Gb/s.
	Ports []uint32
}

// Switch is a running stand-in. Hold its lock to use the fields that follow Address.
type Switch struct {
	Address string

	sync.Mutex
	Chip *datapath.Chip
	// BeforeRead, if set, is called with the lock held before each item of a Read.
	BeforeRead func(table string)
	// OneQueue has the ports that send every queue id to the same queue.
	OneQueue map[uint32]bool
	// Calls counts the Reads and Writes, and FixedWrites the updates of fixed tables.
	Calls, FixedWrites int

	options  Options
	server   *grpc.Server
	info     *configv1.P4Info
	programs map[string]bfrt.Schema
	fixed    bfrt.Schema
	settings map[setting]bfrt.Values
	clients  map[uint32]*subscriber
}

type subscriber struct {
	stream grpc.ServerStream
	bound  string
}

// Info returns the P4Info of p4/tna.
func Info(t *testing.T) *configv1.P4Info {
	info, err := tna.Model().Info()
	require.NoError(t, err)
	return info
}

// Start runs a switch until the test ends, or until Stop.
func Start(t *testing.T, options Options) *Switch {
	s := &Switch{info: Info(t), clients: map[uint32]*subscriber{}, OneQueue: map[uint32]bool{}}
	s.Load(t, options)
	listener, err := new(net.ListenConfig).Listen(t.Context(), "tcp", cmp.Or(options.Address, "127.0.0.1:0"))
	require.NoError(t, err)
	s.Address, s.server = listener.Addr().String(), grpc.NewServer(grpc.WaitForHandlers(true))
	s.server.RegisterService(&grpc.ServiceDesc{
		ServiceName: bfrtpb.Service,
		Streams: []grpc.StreamDesc{
			method("Read", s.read), method("Write", s.write),
			method("GetForwardingPipelineConfig", s.describe), method("SetForwardingPipelineConfig", s.bind),
			{StreamName: "StreamChannel", ServerStreams: true, ClientStreams: true, Handler: s.subscribe},
		},
	}, nil)
	go func() { _ = s.server.Serve(transport.Interruptible(listener)) }()
	t.Cleanup(s.Stop)
	return s
}

// Stop ends the switch, as when bf_switchd exits.
func (s *Switch) Stop() { s.server.Stop() }

// Load replaces the programs and all state. Like bfshell, it tells no client.
func (s *Switch) Load(t *testing.T, options Options) {
	s.Lock()
	defer s.Unlock()
	if options.Programs == nil {
		options.Programs = map[string][]byte{"pi2": ProgramJSON(s.info, "pipe.")}
	}
	if options.Fixed == nil {
		options.Fixed = FixedJSON("tf1")
	}
	s.options, s.programs, s.settings = options, map[string]bfrt.Schema{}, map[setting]bfrt.Values{}
	var err error
	for name, text := range options.Programs {
		s.programs[name], err = bfrt.ParseSchema(text)
		require.NoError(t, err)
	}
	s.fixed, err = bfrt.ParseSchema(options.Fixed)
	require.NoError(t, err)
	s.Chip, err = datapath.NewChip(tna.Model().Config, s.info, 1)
	require.NoError(t, err)
}

// Announce tells every subscriber that a client has loaded a program.
func (s *Switch) Announce() {
	s.Lock()
	defer s.Unlock()
	for _, client := range s.clients {
		_ = client.stream.SendMsg(&bfrtpb.StreamMessageResponse{SetForwardingPipelineConfigResponse: &bfrtpb.SetForwardingPipelineConfigResponse{}})
	}
}

// method serves a call with one request. Like the real Read, it may send a response and fail too.
func method[Request, Response any](name string, serve func(*Request) (*Response, error)) grpc.StreamDesc {
	return grpc.StreamDesc{StreamName: name, ServerStreams: true, Handler: func(_ any, stream grpc.ServerStream) error {
		request := new(Request)
		if err := stream.RecvMsg(request); err != nil {
			return err
		}
		response, err := serve(request)
		if response != nil {
			return cmp.Or(stream.SendMsg(response), err)
		}
		return err
	}}
}

// The SDE's errors end with the name of a status.
func invalid(text string) error {
	return status.Error(codes.InvalidArgument, text+" Invalid arguments")
}
func notFound(text string) error { return status.Error(codes.NotFound, text+" Object not found") }

func (s *Switch) subscribe(_ any, stream grpc.ServerStream) error {
	var request bfrtpb.StreamMessageRequest
	if err := stream.RecvMsg(&request); err != nil {
		return err
	}
	id := request.GetClientId()
	s.Lock()
	defer s.Unlock()
	if s.clients[id] != nil {
		return invalid("Can't have two clients with the same client id")
	}
	s.clients[id] = &subscriber{stream: stream}
	defer delete(s.clients, id)
	err := stream.SendMsg(&bfrtpb.StreamMessageResponse{Subscribe: &bfrtpb.Subscribe{}})
	s.Unlock()
	for err == nil {
		err = stream.RecvMsg(&request)
	}
	s.Lock()
	return nil
}

func (s *Switch) bind(request *bfrtpb.SetForwardingPipelineConfigRequest) (*bfrtpb.SetForwardingPipelineConfigResponse, error) {
	s.Lock()
	defer s.Unlock()
	client := s.clients[request.GetClientId()]
	switch {
	case request.GetAction() != bfrtpb.SetForwardingPipelineConfigRequest_BIND:
		return nil, status.Error(codes.Unimplemented, "the stand-in only binds")
	case client == nil:
		return nil, status.Error(codes.Unavailable, "Unknown client. Not ready")
	case len(request.GetConfig()) != 1:
		return nil, invalid("Exactly one config message required.")
	}
	name := request.GetConfig()[0].GetP4Name()
	for id, other := range s.clients {
		if other.bound == name {
			return nil, status.Errorf(codes.AlreadyExists, "Client ID %d already owns this P4 Already exists", id)
		}
	}
	if s.options.Programs[name] == nil {
		return nil, notFound("Failed to find BfRtInfo for program " + name)
	}
	client.bound = name
	return &bfrtpb.SetForwardingPipelineConfigResponse{}, nil
}

func (s *Switch) describe(request *bfrtpb.GetForwardingPipelineConfigRequest) (*bfrtpb.GetForwardingPipelineConfigResponse, error) {
	s.Lock()
	defer s.Unlock()
	if request.GetDeviceId() != 0 {
		// The real server throws an exception, which gRPC reports so.
		return nil, status.Error(codes.Unknown, "Unexpected error in RPC handling")
	}
	response := &bfrtpb.GetForwardingPipelineConfigResponse{NonP4Config: &bfrtpb.NonP4Config{BfruntimeInfo: s.options.Fixed}}
	for name, text := range s.options.Programs {
		response.Config = append(response.Config, &bfrtpb.ForwardingPipelineConfig{P4Name: name, BfruntimeInfo: text})
	}
	return response, nil
}

// request is what a Read and a Write have in common.
type request interface {
	GetTarget() *bfrtpb.TargetDevice
	GetClientId() uint32
	GetP4Name() string
}

// tablesFor returns the tables of the program that a request names, or that its client is bound to.
func (s *Switch) tablesFor(r request) ([]*bfrt.Table, error) {
	s.Calls++
	name, client := r.GetP4Name(), s.clients[r.GetClientId()]
	if name == "" && client != nil {
		name = client.bound
		if name == "" {
			return nil, status.Error(codes.Unknown, "Unable to get bound_program Unexpected error")
		}
	}
	program, found := s.programs[name]
	if !found || r.GetTarget().GetDeviceId() != 0 {
		return nil, notFound("Unable to obtain BF_RT info for (" + name + ")")
	}
	return slices.Concat(program.Tables, s.fixed.Tables), nil
}

func (s *Switch) read(request *bfrtpb.ReadRequest) (*bfrtpb.ReadResponse, error) {
	s.Lock()
	defer s.Unlock()
	tables, err := s.tablesFor(request)
	if err != nil {
		return nil, err
	}
	response := &bfrtpb.ReadResponse{}
	var outcomes []error
	for _, entity := range request.GetEntities() {
		found, err := s.readItem(tables, request.GetTarget().GetPipeId(), entity.GetTableEntry())
		for _, entry := range found {
			response.Entities = append(response.Entities, &bfrtpb.Entity{TableEntry: entry})
		}
		outcomes = append(outcomes, err)
	}
	return response, itemize("Read Error Status", outcomes)
}

func (s *Switch) write(request *bfrtpb.WriteRequest) (*bfrtpb.WriteResponse, error) {
	s.Lock()
	defer s.Unlock()
	tables, err := s.tablesFor(request)
	if err != nil {
		return nil, err
	}
	var outcomes []error
	for _, update := range request.GetUpdates() {
		outcomes = append(outcomes, s.writeItem(tables, request.GetTarget().GetPipeId(), update))
	}
	if err := itemize("Write Error Status", outcomes); err != nil {
		return nil, err
	}
	return &bfrtpb.WriteResponse{}, nil
}

// itemize gives UNKNOWN with a detail for each item up to the last that failed, or nil.
func itemize(message string, outcomes []error) error {
	for len(outcomes) > 0 && outcomes[len(outcomes)-1] == nil {
		outcomes = outcomes[:len(outcomes)-1]
	}
	if len(outcomes) == 0 {
		return nil
	}
	all := &spb.Status{Code: int32(codes.Unknown), Message: message}
	for _, outcome := range outcomes {
		detail, err := anypb.New(&bfrtpb.Error{CanonicalCode: int32(status.Code(outcome)), Message: status.Convert(outcome).Message()})
		if err != nil {
			return err
		}
		all.Details = append(all.Details, detail)
	}
	return status.ErrorProto(all)
}
