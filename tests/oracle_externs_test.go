package tests

import (
	"context"
	"crypto/sha256"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"
	"github.com/stretchr/testify/require"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/credentials/insecure"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/encoding/prototext"
	"google.golang.org/protobuf/encoding/protowire"
	"google.golang.org/protobuf/proto"

	"github.com/pi2-aqm/pi2/p4"
)

// externsFile holds what bmv2 did in TestControlledExternsAgreeWithBmv2. A run on bmv2 with
// PI2_UPDATE=1 rewrites it.
const externsFile = "testdata/externs.bmv2.txt"

// The kinds of request that testdata/externs.p4 knows.
const (
	plainRequest = iota
	multicastRequest
	meterRequest
	digestRequest
	selectRequest
	cloneRequest
	revokeRequest
)

// TestControlledExternsAgreeWithBmv2 plays a routing controller, and compares everything that it
// sees: status codes, entities, frames and notifications. Where bmv2 departs from the
// specification, the datapath's own tests hold the switch to that.
func TestControlledExternsAgreeWithBmv2(t *testing.T) {
	for _, on := range targets {
		if !on.runsP4 || on.name == "switch-on-veth" {
			continue
		}
		t.Run(on.name, func(t *testing.T) {
			w := on.start(t)
			if w == nil {
				return
			}
			r := newExternsRouter(t, w)
			for _, part := range []func(){r.arithmetic, r.replication, r.meters, r.directCounters, r.selectors, r.digests, r.ageing, r.saving} {
				part()
			}
			if on.name == "bmv2" && os.Getenv("PI2_UPDATE") != "" {
				require.NoError(t, os.WriteFile(externsFile, []byte(r.seen.String()), 0o644))
			}
			recorded, err := os.ReadFile(externsFile)
			require.NoError(t, err)
			require.Equal(t, string(recorded), r.seen.String())
		})
	}
}

// externsRouter is a controller that writes down what it sees.
type externsRouter struct {
	t      *testing.T
	w      *wiring
	client p4v1.P4RuntimeClient
	stream p4v1.P4Runtime_StreamChannelClient
	config *p4v1.ForwardingPipelineConfig
	ids    map[string]uint32
	random *rand.Rand
	seen   strings.Builder
}

var firstID = &p4v1.Uint128{Low: 1}

func newExternsRouter(t *testing.T, w *wiring) *externsRouter {
	ctx, cancel := context.WithTimeout(t.Context(), 2*patience)
	t.Cleanup(cancel)
	conn, err := grpc.NewClient(w.address, grpc.WithTransportCredentials(insecure.NewCredentials()))
	require.NoError(t, err)
	t.Cleanup(func() { _ = conn.Close() })
	r := &externsRouter{t: t, w: w, client: p4v1.NewP4RuntimeClient(conn), ids: map[string]uint32{}, random: rand.New(rand.NewPCG(3, 4))}
	r.stream, err = r.client.StreamChannel(ctx)
	require.NoError(t, err)
	r.say(`arbitration { election_id { low: 1 } }`)
	require.NotNil(t, r.hear().GetArbitration())

	program, err := p4.Load("testdata/externs.json")
	require.NoError(t, err)
	info, err := program.Info()
	require.NoError(t, err)
	for _, object := range regexp.MustCompile(`id: (\d+)\s+name: \S+\s+alias: "(\w+)"`).FindAllStringSubmatch(string(program.P4Info), -1) {
		id, _ := strconv.ParseUint(object[1], 10, 32)
		r.ids[object[2]] = uint32(id)
	}
	// The configuration is wrapped as the tutorials wrap it.
	r.config = &p4v1.ForwardingPipelineConfig{P4Info: info, P4DeviceConfig: protowire.AppendBytes([]byte{1 << 3, 1, 3<<3 | 2}, program.Config)}
	r.push(p4v1.SetForwardingPipelineConfigRequest_VERIFY_AND_COMMIT, r.config)
	return r
}

func (r *externsRouter) push(action p4v1.SetForwardingPipelineConfigRequest_Action, config *p4v1.ForwardingPipelineConfig) {
	_, err := r.client.SetForwardingPipelineConfig(r.t.Context(), &p4v1.SetForwardingPipelineConfigRequest{ElectionId: firstID, Action: action, Config: config})
	require.NoError(r.t, err)
}

// parse reads protobuf text in which $name is the id of that name.
func (r *externsRouter) parse(message proto.Message, text string) {
	text = os.Expand(text, func(name string) string { return fmt.Sprint(r.ids[name]) })
	require.NoError(r.t, prototext.Unmarshal([]byte(text), message), text)
}

func (r *externsRouter) note(message proto.Message) {
	fmt.Fprintln(&r.seen, " ", strings.Join(strings.Fields(prototext.MarshalOptions{}.Format(message)), " "))
}

func (r *externsRouter) say(text string) {
	request := &p4v1.StreamMessageRequest{}
	r.parse(request, text)
	require.NoError(r.t, r.stream.Send(request))
}

func (r *externsRouter) hear() *p4v1.StreamMessageResponse {
	message, err := r.stream.Recv()
	require.NoError(r.t, err, r.seen.String())
	return message
}

func (r *externsRouter) write(kind, format string, args ...any) {
	update, entity := &p4v1.Update{}, fmt.Sprintf(format, args...)
	r.parse(update, fmt.Sprintf("type: %s entity { %s }", kind, entity))
	r.apply(update, kind+" "+entity)
}

func (r *externsRouter) apply(update *p4v1.Update, text string) {
	_, err := r.client.Write(r.t.Context(), &p4v1.WriteRequest{ElectionId: firstID, Updates: []*p4v1.Update{update}})
	code := status.Code(err)
	for _, detail := range status.Convert(err).Details() {
		code = codes.Code(detail.(*p4v1.Error).GetCanonicalCode())
	}
	fmt.Fprintf(&r.seen, "%s: %v\n", text, code)
}

func (r *externsRouter) read(format string, args ...any) {
	query, text := &p4v1.Entity{}, fmt.Sprintf(format, args...)
	r.parse(query, text)
	stream, err := r.client.Read(r.t.Context(), &p4v1.ReadRequest{Entities: []*p4v1.Entity{query}})
	require.NoError(r.t, err)
	var entities []*p4v1.Entity
	for err == nil {
		var reply *p4v1.ReadResponse
		reply, err = stream.Recv()
		entities = append(entities, reply.GetEntities()...)
	}
	require.ErrorIs(r.t, err, io.EOF, text)
	fmt.Fprintln(&r.seen, "read", text)
	slices.SortFunc(entities, func(a, b *p4v1.Entity) int { return strings.Compare(a.String(), b.String()) })
	for _, entity := range entities {
		r.note(entity)
	}
}

// send notes for each frame that comes out its first results, and a hash of the whole.
func (r *externsRouter) send(kind, key byte, count int) {
	fmt.Fprintf(&r.seen, "send kind %d, key %d:", kind, key)
	for range count {
		frame := make([]byte, 100)
		for i := 16; i < 50 && kind != digestRequest; i++ {
			frame[i] = []byte{0, 0xff, 0xff, byte(r.random.Uint32()), byte(r.random.Uint32())}[r.random.IntN(5)]
		}
		frame[49] |= 1
		for out := range strings.FieldsSeq(r.w.everythingFrom(r.t, patched(frame, 12, 0x88, 0xb5, kind, key))) {
			sum := sha256.Sum256([]byte(out))
			fmt.Fprintf(&r.seen, " %s/%x", out[28:44], sum[:2])
		}
	}
	fmt.Fprintln(&r.seen)
}

func exactKey(table string, key byte) string {
	return fmt.Sprintf(`table_id: $%s match { field_id: 1 exact { value: "\x%02x" } }`, table, key)
}

func choose(value byte) string {
	return fmt.Sprintf(`action { action_id: $choose params { param_id: 1 value: "\x%02x" } }`, value)
}

func (r *externsRouter) arithmetic() { r.send(plainRequest, 0, 60) }

func (r *externsRouter) replication() {
	const group = `packet_replication_engine_entry { multicast_group_entry { multicast_group_id: %d %s } }`
	const three = `replicas { egress_port: 1 instance: 1 } replicas { egress_port: 2 instance: 1 } replicas { egress_port: 2 instance: 300 }`
	r.write("MODIFY", group, 7, three)
	r.write("INSERT", group, 7, three)
	r.write("INSERT", group, 7, three)
	r.write("INSERT", group, 0, three)
	r.write("INSERT", group, 8, three+three)
	r.send(multicastRequest, 7, 1)
	r.send(multicastRequest, 8, 1)
	r.send(multicastRequest, 0, 1)
	r.send(revokeRequest, 7, 1)

	update := &p4v1.Update{}
	r.parse(update, "type: MODIFY entity {"+fmt.Sprintf(group, 7, "replicas { instance: 4 }")+"}")
	replica := update.GetEntity().GetPacketReplicationEngineEntry().GetMulticastGroupEntry().GetReplicas()[0]
	replica.ProtoReflect().SetUnknown([]byte{3<<3 | 2, 1, outPort})
	r.apply(update, "MODIFY with Replica.port")
	r.send(multicastRequest, 7, 1)
	r.write("DELETE", group, 7, "")
	r.send(multicastRequest, 7, 1)

	r.write("INSERT", `packet_replication_engine_entry { clone_session_entry { session_id: 3 %s } }`, three)
	r.send(cloneRequest, 3, 1)
	r.send(cloneRequest, 4, 1)
}

// meters have no rate, so that time does not matter.
func (r *externsRouter) meters() {
	r.send(meterRequest, 1, 2)
	r.write("MODIFY", `meter_entry { meter_id: $policers index { index: 1 } config { cburst: 2 pburst: 4 } }`)
	r.write("INSERT", `meter_entry { meter_id: $policers index { index: 1 } }`)
	r.write("INSERT", `table_entry { %s action { action { action_id: $charge } } meter_config { cburst: 150 pburst: 350 } }`, exactKey("metered", 1))
	r.send(meterRequest, 1, 6)
	r.send(meterRequest, 2, 1)
	r.read(`meter_entry { meter_id: $policers }`)
	r.read(`direct_meter_entry { table_entry { %s } }`, exactKey("metered", 1))
	r.write("MODIFY", `direct_meter_entry { table_entry { %s } config { cburst: 100 pburst: 200 } }`, exactKey("metered", 1))
	r.write("MODIFY", `meter_entry { meter_id: $policers index { index: 1 } }`)
	r.send(meterRequest, 1, 3)
}

func (r *externsRouter) directCounters() {
	const key = `table_id: $counted match { field_id: 1 ternary { value: "\x10" mask: "\x%x" } } priority: %d`
	wide, narrow := fmt.Sprintf(key, 0xf0, 1), fmt.Sprintf(key, 0xff, 2)
	r.write("INSERT", `table_entry { %s action { %s } controller_metadata: 77 metadata: "mine" }`, wide, choose(1))
	r.write("INSERT", `table_entry { %s action { %s } counter_data { packet_count: 5 byte_count: 6 } }`, narrow, choose(2))
	r.send(plainRequest, 0x10, 1)
	r.send(plainRequest, 0x11, 3)
	r.write("MODIFY", `table_entry { %s action { %s } }`, narrow, choose(3))
	r.send(plainRequest, 0x10, 1)
	r.read(`table_entry { table_id: $counted counter_data {} }`)
	r.write("MODIFY", `direct_counter_entry { table_entry { %s } data { packet_count: 1 } }`, wide)
	r.read(`direct_counter_entry { table_entry { %s } }`, wide)
}

func (r *externsRouter) selectors() {
	const member = `action_profile_member { action_profile_id: $%s member_id: %d %s }`
	const group = `action_profile_group { action_profile_id: $paths group_id: 1 %s }`
	for _, id := range []byte{5, 3, 4} {
		r.write("INSERT", member, "paths", id, choose(id))
	}
	r.write("INSERT", member, "hops", 1, choose(0x40))
	r.write("INSERT", group, `members { member_id: 6 weight: 1 }`)
	r.write("INSERT", `action_profile_group { action_profile_id: $paths group_id: 2 members { member_id: 3 weight: 1 } members { member_id: 4 weight: 1 } members { member_id: 5 weight: 1 } }`)
	r.write("INSERT", `table_entry { %s action { action_profile_group_id: 2 } }`, exactKey("by_group", 1))
	r.write("INSERT", `table_entry { %s action { action_profile_member_id: 4 } }`, exactKey("by_group", 2))
	r.write("INSERT", `table_entry { %s action { action_profile_member_id: 1 } }`, exactKey("by_member", 2))
	r.write("INSERT", `table_entry { %s action { %s } }`, exactKey("by_member", 3), choose(1))
	r.write("INSERT", `table_entry { %s action { action_profile_action_set { action_profile_actions { %s weight: 1 } action_profile_actions { %s weight: 3 } } } }`,
		exactKey("by_set", 3), choose(0x10), choose(0x20))
	r.write("INSERT", member, "sets", 1, choose(1))
	r.send(selectRequest, 1, 12)
	r.send(selectRequest, 2, 1)
	r.send(selectRequest, 3, 12)
	r.write("MODIFY", member, "paths", 4, choose(8))
	r.write("MODIFY", `action_profile_group { action_profile_id: $paths group_id: 2 members { member_id: 3 weight: 2 } members { member_id: 4 weight: 1 } }`)
	r.write("DELETE", member, "paths", 5, "")
	r.send(selectRequest, 1, 12)
	r.send(selectRequest, 2, 1)
	r.read(`action_profile_member { action_profile_id: $hops }`)
	r.read(`table_entry { table_id: $by_set }`)
}

func (r *externsRouter) digests() {
	r.write("INSERT", `digest_entry { digest_id: $station_t config { max_list_size: 2 max_timeout_ns: 60000000000 ack_timeout_ns: 60000000000 } }`)
	r.write("INSERT", `digest_entry { digest_id: $station_t config {} }`)
	r.read(`digest_entry { digest_id: $station_t }`)
	hear := func() {
		for _, data := range r.hear().GetDigest().GetData() {
			r.note(data)
		}
	}
	r.send(digestRequest, 2, 3)
	r.send(digestRequest, 3, 1)
	hear()
	r.write("MODIFY", `digest_entry { digest_id: $station_t config { max_list_size: 1 ack_timeout_ns: 60000000000 } }`)
	r.send(digestRequest, 2, 1) // held back, for want of an ack
	r.send(digestRequest, 4, 1)
	hear()
}

func (r *externsRouter) ageing() {
	r.write("INSERT", `table_entry { %s action { %s } idle_timeout_ns: 1 }`, exactKey("by_member", 7), choose(1))
	r.write("INSERT", `table_entry { %s action { %s } idle_timeout_ns: 200000000 }`, exactKey("ageing", 1), choose(1))
	for _, entry := range r.hear().GetIdleTimeoutNotification().GetTableEntry() {
		r.note(entry)
	}
}

func (r *externsRouter) saving() {
	r.push(p4v1.SetForwardingPipelineConfigRequest_VERIFY_AND_SAVE, r.config)
	r.write("INSERT", `table_entry { %s action { %s } }`, exactKey("ageing", 9), choose(99))
	r.send(plainRequest, 9, 1)
	r.push(p4v1.SetForwardingPipelineConfigRequest_COMMIT, nil)
	r.send(plainRequest, 9, 1)
	r.send(plainRequest, 1, 1)
}
