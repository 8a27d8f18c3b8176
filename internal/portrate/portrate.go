// Package portrate carries a port's rate from a controller to the embedded switch's shaper.
// P4Runtime has no entity for a traffic manager, so it travels as an ExternEntry that holds JSON.
package portrate

import (
	"encoding/json"
	"errors"

	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"
	"google.golang.org/protobuf/types/known/anypb"

	"github.com/pi2-aqm/pi2/internal/line"
)

const (
	externType = 0xa3 // in the range that P4Runtime leaves to vendors
	typeURL    = "pi2/port-rate+json"
)

// Port is what one port is to be shaped to.
type Port struct {
	Number uint32
	Rate   float64 // bits per second, or 0 for no limit
	line.Encapsulation
}

// Update sets a port's rate, which must be finite.
func Update(port Port) *p4v1.Update {
	data, _ := json.Marshal(port) // It fails only on NaN or infinity.
	entry := &p4v1.ExternEntry{ExternTypeId: externType, ExternId: externType<<24 | 1, Entry: &anypb.Any{TypeUrl: typeURL, Value: data}}
	return &p4v1.Update{Type: p4v1.Update_MODIFY, Entity: &p4v1.Entity{Entity: &p4v1.Entity_ExternEntry{ExternEntry: entry}}}
}

// IsUpdate tells whether an update concerns a port's rate.
func IsUpdate(update *p4v1.Update) bool {
	return update.GetEntity().GetExternEntry().GetExternTypeId() == externType
}

// Decode is the inverse of Update.
func Decode(update *p4v1.Update) (port Port, err error) {
	entry := update.GetEntity().GetExternEntry().GetEntry()
	if update.GetType() != p4v1.Update_MODIFY || entry.GetTypeUrl() != typeURL {
		return port, errors.New("a port's rate takes MODIFY, with an entry of type " + typeURL)
	}
	err = json.Unmarshal(entry.GetValue(), &port)
	return port, err
}
