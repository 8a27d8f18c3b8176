// Package portrate carries a port's rate from a controller to the embedded switch's shaper.
// P4Runtime has no entity for a traffic manager, so it travels as an ExternEntry that holds JSON.
package portrate

import (
	"encoding/json"

	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"
	"google.golang.org/protobuf/types/known/anypb"

	"github.com/pi2-aqm/pi2/internal/line"
)

const (
	externType = 0xa3 // in the range that P4Runtime leaves to vendors
	typeURL    = "pi2/port-rates+json"
)

// Shaping is a rate in bits per second, and the bytes that it counts. The zero value is no limit.
type Shaping struct {
	Rate float64
	line.Encapsulation
}

// Ports holds the shaping of some ports. A write leaves the others as they are.
type Ports map[uint32]Shaping

// Query reads the rates that controllers have set. Any other switch refuses it, or answers with nothing.
func Query() *p4v1.Entity {
	return &p4v1.Entity{Entity: &p4v1.Entity_ExternEntry{ExternEntry: &p4v1.ExternEntry{ExternTypeId: externType, ExternId: externType<<24 | 1}}}
}

// Is tells whether an entity concerns the rates.
func Is(entity *p4v1.Entity) bool { return entity.GetExternEntry().GetExternTypeId() == externType }

// Encode answers Query, and is also the entity of a MODIFY. The rates must be finite.
func Encode(ports Ports) *p4v1.Entity {
	data, _ := json.Marshal(ports) // It fails only on NaN or infinity.
	entity := Query()
	entity.GetExternEntry().Entry = &anypb.Any{TypeUrl: typeURL, Value: data}
	return entity
}

// Decode returns false if the entities hold no rates.
func Decode(entities ...*p4v1.Entity) (ports Ports, ok bool) {
	for _, entity := range entities {
		entry := entity.GetExternEntry().GetEntry()
		if entry.GetTypeUrl() == typeURL {
			err := json.Unmarshal(entry.GetValue(), &ports)
			return ports, err == nil
		}
	}
	return nil, false
}
