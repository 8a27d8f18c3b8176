package p4entity

import (
	"bytes"
	"cmp"
	"encoding/json"

	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/encoding/protowire"
	"google.golang.org/protobuf/proto"
)

// Later returns a field that is newer than the P4Runtime version that pi2 is built with, and so is among the
// message's unknown fields. A number comes as its varint, and bytes without their length.
func Later(message proto.Message, number protowire.Number) (value []byte, found bool) {
	value, found, _ = field(message.ProtoReflect().GetUnknown(), number)
	return value, found
}

// field returns the last occurrence of a field in an encoded message, and whether the whole message is well
// formed.
func field(message []byte, wanted protowire.Number) (value []byte, found, whole bool) {
	for len(message) > 0 {
		number, kind, size := protowire.ConsumeField(message)
		if size < 0 {
			return nil, false, false
		}
		if number == wanted {
			_, _, tag := protowire.ConsumeTag(message)
			value, found = message[tag:size], true
			if kind == protowire.BytesType {
				value, _ = protowire.ConsumeBytes(value)
			}
		}
		message = message[size:]
	}
	return value, found, true
}

// DeviceData returns a device configuration without the p4.tmp.P4DeviceConfig message in which
// older clients, and those of p4lang/tutorials, wrap it.
func DeviceData(config []byte) []byte {
	const deviceData = 3
	data, found, whole := field(config, deviceData)
	if found && whole && !json.Valid(config) {
		return data
	}
	return config
}

// Selects applies the filters of a read, apart from its match, to a table entry.
func Selects(query, entry *p4v1.TableEntry) bool {
	action := query.GetAction().GetAction().GetActionId()
	cookie := query.GetControllerMetadata() //nolint:staticcheck // Controllers still use it.
	return (query.GetPriority() == 0 || query.GetPriority() == entry.GetPriority()) &&
		(action == 0 || action == entry.GetAction().GetAction().GetActionId()) &&
		(cookie == 0 || cookie == entry.GetControllerMetadata()) && //nolint:staticcheck // As above.
		(len(query.GetMetadata()) == 0 || bytes.Equal(query.GetMetadata(), entry.GetMetadata()))
}

// Notes copies the fields of an entry that do not affect forwarding: its metadata and its idle time-out.
func Notes(entry *p4v1.TableEntry) *p4v1.TableEntry {
	return &p4v1.TableEntry{
		ControllerMetadata: entry.GetControllerMetadata(), //nolint:staticcheck // As above.
		Metadata:           bytes.Clone(entry.GetMetadata()), IdleTimeoutNs: entry.GetIdleTimeoutNs(),
	}
}

// ReadAbsent answers a read of a kind of entity that the pipeline has none of.
func ReadAbsent(query *p4v1.Entity) error {
	if query.GetEntity() == nil {
		return Invalid("the entity is empty")
	}
	id := cmp.Or(query.GetExternEntry().GetExternTypeId(), query.GetValueSetEntry().GetValueSetId(),
		query.GetMeterEntry().GetMeterId(), query.GetDigestEntry().GetDigestId(),
		query.GetActionProfileMember().GetActionProfileId(), query.GetActionProfileGroup().GetActionProfileId(),
		query.GetDirectCounterEntry().GetTableEntry().GetTableId(), query.GetDirectMeterEntry().GetTableEntry().GetTableId())
	if id != 0 {
		return status.Errorf(codes.NotFound, "there is no such entity with id %d", id)
	}
	return nil
}
