package controlplane_test

import (
	"context"
	"encoding/binary"
	"regexp"
	"slices"
	"sync"
	"testing"
	"time"

	configv1 "github.com/p4lang/p4runtime/go/p4/config/v1"
	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"
	"github.com/stretchr/testify/require"
	"google.golang.org/grpc/codes"

	"github.com/pi2-aqm/pi2/controlplane"
	"github.com/pi2-aqm/pi2/internal/transport"
	"github.com/pi2-aqm/pi2/p4"
)

// router is someone else's controller: it has a fixed election id, and pushes without a cookie.
type router struct {
	p4v1.P4RuntimeClient
	t      testing.TB
	id     *p4v1.Uint128
	info   *configv1.P4Info
	stream p4v1.P4Runtime_StreamChannelClient
	leave  func()

	mu       sync.Mutex
	standing codes.Code
	packets  []*p4v1.PacketIn
	digests  []*p4v1.DigestList
	ended    error
}

var usualID = &p4v1.Uint128{Low: 1}

func startRouter(t testing.TB, address string, id *p4v1.Uint128) *router {
	return startRouterOver(t, transport.Security{}, address, id)
}

func startRouterOver(t testing.TB, security transport.Security, address string, id *p4v1.Uint128) *router {
	conn, err := security.Dial(address)
	require.NoError(t, err)
	r := &router{P4RuntimeClient: p4v1.NewP4RuntimeClient(conn), t: t, id: id, standing: codes.Unknown}
	r.info, err = p4.V1Model().Info()
	require.NoError(t, err)
	var receiver sync.WaitGroup
	r.leave = func() {
		_ = conn.Close()
		receiver.Wait()
	}
	t.Cleanup(r.leave)
	r.stream, err = r.StreamChannel(context.Background())
	require.NoError(t, err)
	bid := &p4v1.MasterArbitrationUpdate{ElectionId: id}
	require.NoError(t, r.stream.Send(&p4v1.StreamMessageRequest{Update: &p4v1.StreamMessageRequest_Arbitration{Arbitration: bid}}))
	receiver.Go(r.receive)
	return r
}

func (r *router) receive() {
	for err := error(nil); err == nil; {
		var message *p4v1.StreamMessageResponse
		message, err = r.stream.Recv()
		r.mu.Lock()
		r.ended = err
		switch {
		case message.GetArbitration() != nil:
			r.standing = codes.Code(message.GetArbitration().GetStatus().GetCode())
		case message.GetPacket() != nil:
			r.packets = append(r.packets, message.GetPacket())
		case message.GetDigest() != nil:
			r.digests = append(r.digests, message.GetDigest())
		}
		r.mu.Unlock()
	}
}

func (r *router) heard() (standing codes.Code, packets []*p4v1.PacketIn, ended error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.standing, r.packets, r.ended
}

func (r *router) digestLists() []*p4v1.DigestList {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.digests
}

func (r *router) packetOut(packet *p4v1.PacketOut) {
	require.NoError(r.t, r.stream.Send(&p4v1.StreamMessageRequest{Update: &p4v1.StreamMessageRequest_Packet{Packet: packet}}))
}

func (r *router) await(want codes.Code) *router {
	r.t.Helper()
	eventually(r.t, "arbitration says "+want.String(), func() bool {
		standing, _, _ := r.heard()
		return standing == want
	})
	return r
}

func (r *router) push(program p4.Program) *router {
	r.t.Helper()
	_, err := r.set(p4v1.SetForwardingPipelineConfigRequest_VERIFY_AND_COMMIT, program)
	require.NoError(r.t, err)
	return r
}

func (r *router) set(action p4v1.SetForwardingPipelineConfigRequest_Action, program p4.Program) (_ *p4v1.SetForwardingPipelineConfigResponse, err error) {
	r.info, err = program.Info()
	require.NoError(r.t, err)
	return r.SetForwardingPipelineConfig(r.t.Context(), &p4v1.SetForwardingPipelineConfigRequest{
		ElectionId: r.id, Action: action, Config: &p4v1.ForwardingPipelineConfig{P4Info: r.info, P4DeviceConfig: program.Config},
	})
}

func (r *router) table(alias string) *configv1.Table {
	tables := r.info.GetTables()
	return tables[slices.IndexFunc(tables, func(t *configv1.Table) bool { return t.GetPreamble().GetAlias() == alias })]
}

// station is an entry that sends one MAC address to a port, by the table's first action.
func (r *router) station(kind p4v1.Update_Type, table string, mac uint32, port uint16) *p4v1.Update {
	action := &p4v1.Action{
		ActionId: r.table(table).GetActionRefs()[0].GetId(),
		Params:   []*p4v1.Action_Param{{ParamId: 1, Value: binary.BigEndian.AppendUint16(nil, port)}},
	}
	exact := &p4v1.FieldMatch_Exact{Value: binary.BigEndian.AppendUint32([]byte{2, 0}, mac)}
	return &p4v1.Update{Type: kind, Entity: &p4v1.Entity{Entity: &p4v1.Entity_TableEntry{TableEntry: &p4v1.TableEntry{
		TableId: r.table(table).GetPreamble().GetId(),
		Match:   []*p4v1.FieldMatch{{FieldId: 1, FieldMatchType: &p4v1.FieldMatch_Exact_{Exact: exact}}},
		Action:  &p4v1.TableAction{Type: &p4v1.TableAction_Action{Action: action}},
	}}}}
}

func (r *router) write(updates ...*p4v1.Update) error {
	_, err := r.Write(r.t.Context(), &p4v1.WriteRequest{ElectionId: r.id, Updates: updates})
	return err
}

func (r *router) route(mac uint32) error { return r.write(r.station(p4v1.Update_INSERT, "l2", mac, 2)) }

func (r *router) entries(table string) (entities []*p4v1.Entity) {
	query := &p4v1.Entity{Entity: &p4v1.Entity_TableEntry{TableEntry: &p4v1.TableEntry{TableId: r.table(table).GetPreamble().GetId()}}}
	stream, err := r.Read(r.t.Context(), &p4v1.ReadRequest{Entities: []*p4v1.Entity{query}})
	for err == nil {
		var response *p4v1.ReadResponse
		response, err = stream.Recv()
		entities = append(entities, response.GetEntities()...)
	}
	return entities
}

// awaitRestored returns how long the AQM's entry took to come back.
func (r *router) awaitRestored() time.Duration {
	r.t.Helper()
	start := time.Now()
	eventually(r.t, "the AQM's entry is back", func() bool { return len(r.entries("pi2_port")) == 1 })
	return time.Since(start)
}

// serving runs a controller with Serve, and returns the address that it chose.
func serving(t testing.TB, config controlplane.Config) (*replica, string) {
	config.Switches[0].Serve = "127.0.0.1:0"
	r := run(t, config)
	return r, r.served()
}

func (r *replica) served() string {
	r.awaitLog("serving P4Runtime")
	return regexp.MustCompile(`address=(\S+)`).FindStringSubmatch(r.log.String())[1]
}
