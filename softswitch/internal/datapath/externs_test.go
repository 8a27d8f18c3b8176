package datapath

// What the specification asks and bmv2 cannot show, in virtual time. tests/ compares the rest with bmv2.

import (
	"os"
	"regexp"
	"testing"
	"time"

	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/encoding/prototext"
	"google.golang.org/protobuf/proto"

	"github.com/pi2-aqm/pi2/p4"
)

// externs runs tests/testdata/externs.p4.
type externs struct {
	*Switch
	t       *testing.T
	ids     map[string]string
	notices []*p4v1.StreamMessageResponse
}

func newExterns(t *testing.T) *externs {
	program, err := p4.Load("../../../tests/testdata/externs.json")
	require.NoError(t, err)
	x := &externs{t: t, ids: map[string]string{}}
	x.Switch, err = New(program, 1)
	require.NoError(t, err)
	x.OnNotice = func(notice *p4v1.StreamMessageResponse) { x.notices = append(x.notices, notice) }
	for _, object := range regexp.MustCompile(`id: (\d+)\s+name: \S+\s+alias: "(\w+)"`).FindAllStringSubmatch(string(program.P4Info), -1) {
		x.ids[object[2]] = object[1]
	}
	return x
}

// entity reads protobuf text in which $name is an id.
func (x *externs) entity(text string) *p4v1.Entity {
	entity := &p4v1.Entity{}
	require.NoError(x.t, prototext.Unmarshal([]byte(os.Expand(text, func(name string) string { return x.ids[name] })), entity), text)
	return entity
}

func (x *externs) write(kind p4v1.Update_Type, want codes.Code, text string) {
	x.t.Helper()
	err := x.Write(&p4v1.Update{Type: kind, Entity: x.entity(text)})
	require.Equal(x.t, want, status.Code(err), "%v", err)
}

func (x *externs) read(text string) (all []*p4v1.Entity) {
	x.t.Helper()
	require.NoError(x.t, x.Read(x.entity(text), func(e *p4v1.Entity) { all = append(all, e) }))
	return all
}

// send returns the results that the program wrote into the last frame out.
func (x *externs) send(kind, key byte) (results [4]byte) {
	p := x.NewPacket()
	p.Data, p.Length = append(p.Data, make([]byte, 100)...), 100
	p.Data[14], p.Data[15] = kind, key
	x.Receive(x.Now, 1, p)
	for x.Backlog(out) > 0 {
		p = x.Dequeue(x.Now, out)
		results = [4]byte(p.Data[14:])
		x.Free(p)
	}
	return results
}

// pass lets time go by as a driver does, and returns the notices so far.
func (x *externs) pass(span time.Duration) (notices []*p4v1.StreamMessageResponse) {
	end := x.Now + span
	for x.Due <= end {
		x.Now = x.Due
		x.Notify()
	}
	x.Now, notices, x.notices = end, x.notices, nil
	return notices
}

const (
	insert, modify, remove = p4v1.Update_INSERT, p4v1.Update_MODIFY, p4v1.Update_DELETE

	keyOne    = ` match { field_id: 1 exact { value: "\x01" } } `
	chooseTwo = ` action { action_id: $choose params { param_id: 1 value: "\x02" } } `
)

func TestReadsAreFilteredAndWritesKeepWhatTheyLeaveOut(t *testing.T) {
	x := newExterns(t)
	const key = `table_id: $counted match { field_id: 1 ternary { value: "\x01" mask: "\x01" } }`
	first := `table_entry {` + key + `priority: 1 controller_metadata: 7 metadata: "a" action {` + chooseTwo + `} }`
	x.write(insert, codes.OK, first)
	x.write(insert, codes.OK, `table_entry {`+key+`priority: 2 action {`+chooseTwo+`} }`)
	for filter, want := range map[string]int{
		"": 2, key: 2, key + "priority: 2": 1, key + "priority: 3": 0, "priority: 1": 1, "controller_metadata: 7": 1, `metadata: "b"`: 0,
		"action { action { action_id: $choose } }": 2, "action { action { action_id: $charge } }": 0, "table_id: $counted is_default_action: true": 1,
	} {
		assert.Len(t, x.read("table_entry {"+filter+"}"), want, filter)
	}
	assert.True(t, proto.Equal(x.entity(first), x.read(`table_entry { priority: 1 }`)[0]))

	x.write(modify, codes.OK, `table_entry {`+key+`priority: 2 counter_data { packet_count: 4 } }`)
	x.write(modify, codes.OK, `direct_counter_entry { table_entry {`+key+`priority: 2 } }`)
	x.write(remove, codes.InvalidArgument, `direct_counter_entry { table_entry {`+key+`priority: 2 } }`)
	assert.EqualValues(t, 2, x.send(0, 1)[0], "the action stays")
	assert.EqualValues(t, 5, x.read(`direct_counter_entry { table_entry { priority: 2 } }`)[0].GetDirectCounterEntry().GetData().GetPacketCount())
	x.write(remove, codes.OK, `table_entry {`+key+`priority: 2 idle_timeout_ns: -1 action { action_profile_group_id: 9 } }`)

	kinds := (&p4v1.Entity{}).ProtoReflect().Descriptor().Fields()
	for i := range kinds.Len() {
		x.read(string(kinds.Get(i).Name()) + " {}") // The whole state can be read with wildcards.
	}
}

func TestWhatIsInUseCannotBeDeleted(t *testing.T) {
	x := newExterns(t)
	const member = `action_profile_member { action_profile_id: $paths member_id: 1` + chooseTwo + `}`
	const group = `action_profile_group { action_profile_id: $paths group_id: 1 members { member_id: 1 weight: 1 } }`
	const entry = `table_entry { table_id: $by_group` + keyOne + `action { action_profile_group_id: 1 } }`
	x.write(insert, codes.NotFound, entry)
	for _, text := range []string{member, group, entry} {
		x.write(insert, codes.OK, text)
	}
	x.write(insert, codes.AlreadyExists, entry)
	x.write(modify, codes.OK, entry)
	x.write(remove, codes.FailedPrecondition, member)
	x.write(remove, codes.FailedPrecondition, group)
	x.write(modify, codes.OK, `action_profile_group { action_profile_id: $paths group_id: 1 }`)
	assert.Zero(t, x.send(4, 1)[0], "an empty group does nothing")
	for _, text := range []string{entry, group, member} {
		x.write(remove, codes.OK, text)
	}
}

func TestAMeterPassesItsRates(t *testing.T) {
	x := newExterns(t)
	x.write(modify, codes.OK, `meter_entry { meter_id: $policers config { cir: 100 cburst: 10 pir: 300 pburst: 20 } }`)
	var colours [3]int
	for range 10_000 {
		x.pass(ms)
		colours[x.send(2, 1)[1]]++
	}
	assert.InDelta(t, 10*100+10, colours[0], 1)
	assert.InDelta(t, 10*300+20, colours[0]+colours[1], 1)
}

func TestADigestComesAgainOnlyAfterItsAckOrItsTimeOut(t *testing.T) {
	x := newExterns(t)
	x.write(insert, codes.OK, `digest_entry { digest_id: $station_t config { max_timeout_ns: 5000000 ack_timeout_ns: 100000000 } }`)
	x.send(3, 1)
	require.Empty(t, x.pass(4*ms))
	x.send(3, 2)
	x.send(3, 1)
	list := x.pass(ms)[0].GetDigest()
	assert.Len(t, list.GetData(), 2)
	x.send(3, 1)
	require.Empty(t, x.pass(10*ms))

	require.NoError(t, x.Acknowledge(&p4v1.DigestListAck{DigestId: list.GetDigestId(), ListId: list.GetListId()}))
	for range 2 {
		x.send(3, 1)
		require.Len(t, x.pass(105*ms), 1)
	}
	assert.Equal(t, Never, x.Due)
	assert.Equal(t, codes.InvalidArgument, status.Code(x.Acknowledge(&p4v1.DigestListAck{DigestId: 1})))
}

func TestAnIdleEntryIsReportedOnceForEachTimeOut(t *testing.T) {
	x := newExterns(t)
	x.pass(time.Hour)
	x.write(insert, codes.OK, `table_entry { table_id: $ageing`+keyOne+`action {`+chooseTwo+`} idle_timeout_ns: 1000000000 metadata: "m" }`)
	for range 3 {
		require.Empty(t, x.pass(900*ms))
		x.send(0, 1)
	}
	notices := x.pass(2500 * ms)
	require.Len(t, notices, 2)
	assert.Equal(t, []byte("m"), notices[0].GetIdleTimeoutNotification().GetTableEntry()[0].GetMetadata())
	entry := x.read(`table_entry { table_id: $ageing time_since_last_hit {} }`)[0].GetTableEntry()
	assert.EqualValues(t, 2500*ms, entry.GetTimeSinceLastHit().GetElapsedNs())
}

func TestExternsAllocateNothingForAPacket(t *testing.T) {
	x := newExterns(t)
	x.write(insert, codes.OK, `packet_replication_engine_entry { multicast_group_entry { multicast_group_id: 1 replicas { egress_port: 2 } replicas { egress_port: 2 instance: 1 } } }`)
	x.write(insert, codes.OK, `table_entry { table_id: $by_set`+keyOne+`action { action_profile_action_set { action_profile_actions {`+chooseTwo+`weight: 1 } } } }`)
	x.write(insert, codes.OK, `digest_entry { digest_id: $station_t config { ack_timeout_ns: 1000 } }`)
	for kind := range byte(5) {
		x.send(kind, 1)
		assert.Zero(t, testing.AllocsPerRun(100, func() { x.send(kind, 1) }), "kind %d", kind)
	}
}
