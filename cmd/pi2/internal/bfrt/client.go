// Package bfrt is a client of BF Runtime, the gRPC service of a Tofino's bf_switchd.
// It knows tables and fields by the names in the switch's own JSON.
package bfrt

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/pi2-aqm/pi2/cmd/pi2/internal/bfrt/bfrtpb"
	"github.com/pi2-aqm/pi2/internal/transport"
)

const (
	// AllPipes writes to every pipe, sums a counter over them, and reads a register from each.
	AllPipes = 0xffff
	// allOthers is "every direction" and "every parser".
	allOthers = 0xff

	callTimeout = 5 * time.Second
	// The programs' descriptions come with their binaries, and may take long.
	dialTimeout    = 30 * time.Second
	maxDescription = 1 << 30
)

// ErrUnreachable is the one failure of Dial that may pass with time.
var ErrUnreachable = errors.New("bf_switchd does not answer")

// Target says which switch to reach, and as whom.
type Target struct {
	Address  string
	Device   uint32
	ClientID uint32
	// Insecure allows an address beyond loopback. BF Runtime has no TLS.
	Insecure bool
}

// Client is a connection to one bf_switchd. It never binds to a program, because only one client can, and the
// operator's own may need to. It names the program in each request instead.
//
// It is safe for concurrent use. Any failure of a whole call ends it.
type Client struct {
	// Programs holds the schema of each program that the switch runs, by name.
	Programs map[string]Schema
	Fixed    Schema
	// Program is the one that Read and Write address. Set it before they are called.
	Program string

	target Target
	conn   *grpc.ClientConn
	ctx    context.Context
	end    context.CancelCauseFunc
	// turn admits one call at a time, in order of arrival: the switch gives a client one
	// session, and a session has one open batch.
	turn chan struct{}
}

// Dial subscribes, and reads the schemas. The client ends with ctx at the latest.
func Dial(ctx context.Context, target Target) (*Client, error) {
	conn, err := transport.Security{Insecure: target.Insecure}.Dial(target.Address)
	if err != nil {
		return nil, err
	}
	c := &Client{target: target, conn: conn, turn: make(chan struct{}, 1)}
	c.ctx, c.end = context.WithCancelCause(ctx)
	defer time.AfterFunc(dialTimeout, func() { c.end(ErrUnreachable) }).Stop()
	if err = c.subscribe(); err == nil {
		err = c.describe()
	}
	if err != nil {
		c.Close()
		return nil, err
	}
	return c, nil
}

// Context ends with the client, and its cause says why.
func (c *Client) Context() context.Context { return c.ctx }

// Close ends the client, which frees its id.
func (c *Client) Close() {
	c.end(nil)
	_ = c.conn.Close()
}

// open sends the one request of a streaming call.
func (c *Client) open(ctx context.Context, method string, request any, stayOpen bool) (grpc.ClientStream, error) {
	stream, err := c.conn.NewStream(ctx, &grpc.StreamDesc{ServerStreams: true, ClientStreams: stayOpen}, path(method))
	if err != nil {
		return nil, err
	}
	// After io.EOF, the next receive has the reason.
	if err := stream.SendMsg(request); err != nil && !errors.Is(err, io.EOF) {
		return nil, err
	}
	return stream, nil
}

func path(method string) string { return "/" + bfrtpb.Service + "/" + method }

func (c *Client) subscribe() error {
	request := &bfrtpb.StreamMessageRequest{ClientId: c.target.ClientID, Subscribe: &bfrtpb.Subscribe{DeviceId: c.target.Device}}
	stream, err := c.open(c.ctx, "StreamChannel", request, true)
	if err == nil {
		err = stream.RecvMsg(new(bfrtpb.StreamMessageResponse))
	}
	switch status.Code(err) {
	case codes.OK:
		go c.listen(stream)
		return nil
	case codes.InvalidArgument:
		return fmt.Errorf("client id %d is taken, perhaps by another agent: %s", c.target.ClientID, message(err))
	case codes.Unimplemented:
		return fmt.Errorf("%s is not a BF Runtime server, whose port is usually 50052: %s", c.target.Address, message(err))
	}
	return c.unreachable(err)
}

func (c *Client) listen(stream grpc.ClientStream) {
	for c.ctx.Err() == nil {
		var news bfrtpb.StreamMessageResponse
		if err := stream.RecvMsg(&news); err != nil {
			c.end(c.unreachable(err))
		} else if news.GetSetForwardingPipelineConfigResponse() != nil {
			c.end(errors.New("another client has loaded a program"))
		}
	}
}

func (c *Client) unreachable(err error) error {
	return fmt.Errorf("%w at %s: %s", ErrUnreachable, c.target.Address, message(err))
}

func message(err error) string { return status.Convert(err).Message() }

func (c *Client) describe() error {
	request := &bfrtpb.GetForwardingPipelineConfigRequest{DeviceId: c.target.Device, ClientId: c.target.ClientID}
	var response bfrtpb.GetForwardingPipelineConfigResponse
	err := c.conn.Invoke(c.ctx, path("GetForwardingPipelineConfig"), request, &response, grpc.MaxCallRecvMsgSize(maxDescription))
	if status.Code(err) == codes.Unavailable || c.ctx.Err() != nil {
		return c.unreachable(err)
	}
	if err != nil {
		return fmt.Errorf("bf_switchd does not describe device %d: %s", c.target.Device, message(err))
	}
	if c.Fixed, err = ParseSchema(response.GetNonP4Config().GetBfruntimeInfo()); err != nil {
		return fmt.Errorf("the JSON of device %d's fixed tables: %w", c.target.Device, err)
	}
	c.Programs = map[string]Schema{}
	for _, program := range response.GetConfig() {
		if c.Programs[program.GetP4Name()], err = ParseSchema(program.GetBfruntimeInfo()); err != nil {
			return fmt.Errorf("the JSON of program %q: %w", program.GetP4Name(), err)
		}
	}
	return nil
}

// call makes a Read or Write of so many items, and returns a gRPC status or nil for each.
func (c *Client) call(items int, send func(context.Context) error) []error {
	c.turn <- struct{}{}
	defer func() { <-c.turn }()
	ctx, cancel := context.WithTimeout(c.ctx, callTimeout)
	defer cancel()
	err := send(ctx)
	outcomes, itemized := make([]error, items), false
	for i, detail := range status.Convert(err).Details() {
		if outcome, ok := detail.(*bfrtpb.Error); ok && i < items && outcome.GetCanonicalCode() != 0 {
			outcomes[i], itemized = status.Error(codes.Code(outcome.GetCanonicalCode()), outcome.GetMessage()), true
		}
	}
	if err == nil || itemized {
		return outcomes
	}
	c.end(fmt.Errorf("a call to bf_switchd failed: %s", message(err)))
	return slices.Repeat([]error{status.Error(codes.Unavailable, context.Cause(c.ctx).Error())}, items)
}

func (c *Client) pipe(pipe uint32) *bfrtpb.TargetDevice {
	return &bfrtpb.TargetDevice{DeviceId: c.target.Device, PipeId: pipe, Direction: allOthers, PrsrId: allOthers}
}

// Write makes the same kind of change to each entry, in one call. It returns a gRPC status or
// nil for each.
func (c *Client) Write(pipe uint32, kind bfrtpb.Update_Type, entries ...Entry) []error {
	request := &bfrtpb.WriteRequest{Target: c.pipe(pipe), ClientId: c.target.ClientID, P4Name: c.Program}
	for _, entry := range entries {
		entity, err := entry.encode()
		if err != nil {
			return slices.Repeat([]error{status.Error(codes.InvalidArgument, err.Error())}, len(entries))
		}
		request.Updates = append(request.Updates, &bfrtpb.Update{Type: kind, Entity: entity})
	}
	return c.call(len(entries), func(ctx context.Context) error {
		return c.conn.Invoke(ctx, path("Write"), request, new(bfrtpb.WriteResponse))
	})
}

// Read returns the entry that has each query's key. The switch reads them in order, in one call.
// Its errors are gRPC statuses.
func (c *Client) Read(pipe uint32, queries ...Entry) ([]Entry, error) {
	found, err := c.read(pipe, queries)
	if err != nil {
		return nil, err
	}
	if len(found) != len(queries) {
		return nil, status.Errorf(codes.Internal, "bf_switchd gave %d entries for %d keys", len(found), len(queries))
	}
	entries := make([]Entry, len(found))
	for i, query := range queries {
		entries[i] = query.Table.decode(found[i])
	}
	return entries, nil
}

// List returns all entries of the query's table but the default one. The query has no key.
func (c *Client) List(query Entry) ([]Entry, error) {
	found, err := c.read(AllPipes, []Entry{query})
	var entries []Entry
	for _, entry := range found {
		if len(entry.GetKey().GetFields()) > 0 {
			entries = append(entries, query.Table.decode(entry))
		}
	}
	return entries, err
}

func (c *Client) read(pipe uint32, queries []Entry) (found []*bfrtpb.TableEntry, err error) {
	request := &bfrtpb.ReadRequest{Target: c.pipe(pipe), ClientId: c.target.ClientID, P4Name: c.Program}
	for _, query := range queries {
		entity, err := query.encode()
		if err != nil {
			return nil, status.Error(codes.InvalidArgument, err.Error())
		}
		request.Entities = append(request.Entities, entity)
	}
	outcomes := c.call(len(queries), func(ctx context.Context) error {
		stream, err := c.open(ctx, "Read", request, false)
		for err == nil {
			var response bfrtpb.ReadResponse
			err = stream.RecvMsg(&response)
			for _, entity := range response.GetEntities() {
				found = append(found, entity.GetTableEntry())
			}
		}
		if errors.Is(err, io.EOF) {
			return nil
		}
		return err
	})
	for _, err := range outcomes {
		if err != nil {
			return nil, err
		}
	}
	return found, nil
}
