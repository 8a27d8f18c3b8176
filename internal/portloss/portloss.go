// Package portloss names every way in which the embedded switch can lose a packet that its
// program did not drop, and carries the counts to a controller. The program's own counters
// cannot show them: they call a packet forwarded once egress has let it pass.
package portloss

import (
	"encoding/json"
	"strconv"
	"time"

	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"
	"google.golang.org/protobuf/types/known/anypb"
)

// Reason is why a packet was lost.
type Reason int

// The reasons, in the order of a packet's way. The first four count at the port it came in by.
const (
	InputOverflow Reason = iota
	Offload
	NoGroup
	NoQueue
	QueueFull
	PipelineChange
	NoLink
	NoController
	DelayLineFull
	LinkDown
	LinkRemoved
	TooLong
	LinkRefused
	Bridged
	reasons
)

var texts = [reasons]struct{ label, cause string }{
	InputOverflow:  {"input_overflow", "frames arrive faster than the switch reads them"},
	Offload:        {"offload", "a merged frame cannot be split: turn gro, lro and tx-*-segmentation off with ethtool -K, here and at the sender"},
	NoGroup:        {"no_group", "the program chose a multicast group that does not exist"},
	NoQueue:        {"no_queue", "the program chose a port or a priority that does not exist"},
	QueueFull:      {"queue_full", "the port's queues are at their capacity"},
	PipelineChange: {"pipeline_change", "a new pipeline emptied the queues"},
	NoLink:         {"no_link", "the program sends to this port, but no interface is attached to it"},
	NoController:   {"no_controller", "no controller takes the packets of the CPU port"},
	DelayLineFull:  {"delay_line_full", "the port's delay holds too many packets"},
	LinkDown:       {"link_down", "the interface is down or has no carrier"},
	LinkRemoved:    {"link_removed", "the interface is absent"},
	TooLong:        {"mtu", "frames are longer than the interface's MTU"},
	LinkRefused:    {"link_refused", "the interface refuses frames: its queue is full, or its peer's MTU is too small"},
	Bridged:        {"bridged", "the interface is in a bridge, which forwards its frames past the shaper"},
}

// String is the reason's label in metrics.
func (r Reason) String() string { return texts[r].label }

// MemoryDamage is the label of a loss that only the FPGA core has, and so is no Reason.
const MemoryDamage = "memory_damage"

// Cause explains a reason's label to a user.
func Cause(label string) string {
	if label == MemoryDamage {
		return "the memory that holds C returns wrong data or errors"
	}
	for _, text := range texts {
		if text.label == label {
			return text.cause
		}
	}
	return strconv.Quote(label)
}

// Counts holds the packets lost for each reason.
type Counts [reasons]uint64

// ByLabel has every reason, so that a metric exists before its first loss.
func (c *Counts) ByLabel() map[string]uint64 {
	all := map[string]uint64{}
	for reason, count := range c {
		all[Reason(reason).String()] = count
	}
	return all
}

// Port is the report on one port.
type Port struct {
	Number uint32 `json:"port"`
	Sent   uint64 `json:"sent"`
	// Fault is the label of what keeps the port from sending now, or empty.
	Fault string `json:"fault,omitempty"`
	// Detail names the interface at fault.
	Detail string            `json:"detail,omitempty"`
	Lost   map[string]uint64 `json:"lost"`
}

// Harmless reports whether losses for a reason are normal on this port. v1model sends a frame to port 0 if the
// program chooses no port, as the tutorials' basic.p4 does for all but IPv4. And link_down is normal until the
// port has sent its first frame.
func (p Port) Harmless(label string) bool {
	return label == NoLink.String() && p.Number == 0 || label == LinkDown.String() && p.Sent == 0
}

// carrierWait is longer than the second that Linux may take to report a new interface's carrier.
const carrierWait = 1500 * time.Millisecond

// Debounce hides the link_down of an interface that is still coming up. The zero value is ready.
type Debounce struct {
	firstSeen time.Time
	wasUp     bool
}

// Lasting takes the Fault of each report and returns it, unless the interface is still coming up.
func (d *Debounce) Lasting(fault string, now time.Time) string {
	if d.firstSeen.IsZero() {
		d.firstSeen = now
	}
	d.wasUp = d.wasUp || fault == ""
	if fault == LinkDown.String() && !d.wasUp && now.Sub(d.firstSeen) < carrierWait {
		return ""
	}
	return fault
}

// The report is an ExternEntry, of a type in P4Runtime's range for vendors, that holds JSON.
const (
	externType = 0xa2
	typeURL    = "pi2/port-losses"
)

// Query reads the report. Any other switch refuses it, or answers with nothing.
func Query() *p4v1.Entity {
	return &p4v1.Entity{Entity: &p4v1.Entity_ExternEntry{ExternEntry: &p4v1.ExternEntry{ExternTypeId: externType, ExternId: externType<<24 | 1}}}
}

// IsQuery tells whether an entity asks for the report.
func IsQuery(entity *p4v1.Entity) bool {
	return entity.GetExternEntry().GetExternTypeId() == externType
}

// Encode answers Query.
func Encode(ports []Port) (*p4v1.Entity, error) {
	data, err := json.Marshal(ports)
	entity := Query()
	entity.GetExternEntry().Entry = &anypb.Any{TypeUrl: typeURL, Value: data}
	return entity, err
}

// Decode returns false if an answer to Query holds no report.
func Decode(entities []*p4v1.Entity) (ports []Port, ok bool) {
	for _, entity := range entities {
		entry := entity.GetExternEntry().GetEntry()
		if entry.GetTypeUrl() == typeURL {
			err := json.Unmarshal(entry.GetValue(), &ports)
			return ports, err == nil
		}
	}
	return nil, false
}
