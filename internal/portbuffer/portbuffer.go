// Package portbuffer carries the buffer sizes of an FPGA core or a Tofino from pi2 agent to a controller, and
// checks that they leave the AQM room to work.
package portbuffer

import (
	"encoding/json"
	"fmt"
	"math"
	"strings"
	"time"

	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"
	"google.golang.org/protobuf/types/known/anypb"
)

// Port holds the buffer sizes of one port. Each pair is C, then L.
type Port struct {
	Number uint32    `json:"port"`
	Rate   float64   `json:"rate"` // of its shaper in bits per second, or 0
	Bytes  [2]uint64 `json:"bytes"`
	Frames [2]uint64 `json:"frames"`
	Limit  uint64    `json:"limit,omitempty"` // the packets that both queues may hold, or 0
}

// Shortfall describes the queues that fill up before their delay reaches C's target or L's step, or returns
// "". A target or step of 0 is not checked. rate is used only if the port has no shaper. hw/rtl/pi2_checks.sv
// has the same margin.
func (p Port) Shortfall(target, step time.Duration, mtu int, rate float64) string {
	const margin = 1.25
	if p.Rate > 0 {
		rate = p.Rate
	}
	var found []string
	check := func(queue int, name, setting string, delay time.Duration) {
		room := float64(min(p.Bytes[queue], p.Frames[queue]*uint64(mtu)))
		needed := margin * delay.Seconds() * rate / 8
		if room < needed {
			found = append(found, fmt.Sprintf("at %.6g Mb/s %s is full at %.3g ms, so it drops at its tail where the AQM should act: "+
				"a %s of %v needs %.0f bytes in %.0f frames", math.Round(rate/1e4)/100, name, 8e3*room/rate, setting, delay, needed, math.Ceil(needed/float64(mtu))))
		}
	}
	check(0, "C", "target", target)
	check(1, "L", "step_thresh", step)
	needed := math.Ceil(margin * target.Seconds() * rate / 8 / float64(mtu))
	if p.Limit > 0 && float64(p.Limit) < needed {
		found = append(found, fmt.Sprintf("a target of %v needs a limit of %.0f packets at this rate, not %d", target, needed, p.Limit))
	}
	return strings.Join(found, "; ")
}

const (
	externType = 0xb3 // in the range that P4Runtime leaves to vendors
	typeURL    = "pi2/port-buffers+json"
)

// Query asks for the report.
func Query() *p4v1.Entity {
	return &p4v1.Entity{Entity: &p4v1.Entity_ExternEntry{ExternEntry: &p4v1.ExternEntry{ExternTypeId: externType, ExternId: externType<<24 | 1}}}
}

// IsQuery tells whether an entity asks for the report.
func IsQuery(entity *p4v1.Entity) bool {
	return entity.GetExternEntry().GetExternTypeId() == externType
}

// Encode answers Query for one port.
func Encode(port Port) (*p4v1.Entity, error) {
	data, err := json.Marshal(port)
	entity := Query()
	entity.GetExternEntry().Entry = &anypb.Any{TypeUrl: typeURL, Value: data}
	return entity, err
}

// Decode returns the ports that an answer to Query reports, by number.
func Decode(entities []*p4v1.Entity) map[uint32]Port {
	ports := map[uint32]Port{}
	for _, entity := range entities {
		var port Port
		entry := entity.GetExternEntry().GetEntry()
		if entry.GetTypeUrl() == typeURL && json.Unmarshal(entry.GetValue(), &port) == nil {
			ports[port.Number] = port
		}
	}
	return ports
}
