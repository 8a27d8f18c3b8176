package supervisor

import (
	"context"
	"maps"

	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"

	"github.com/pi2-aqm/pi2/internal/portrate"
)

// setRates shapes the ports of a switch that takes rates over P4Runtime, as only pi2 switch does.
func (t *term) setRates(ctx context.Context, p *Plan, removed []uint32) error {
	if t.takesNoRates {
		return nil
	}
	reply, err := t.device.Read(ctx, portrate.Query())
	if unanswered(err) {
		return err
	}
	present, found := portrate.Decode(reply...)
	t.takesNoRates = !found
	wanted := portrate.Ports{}
	for _, number := range removed {
		wanted[number] = portrate.Shaping{}
	}
	for _, port := range p.Ports {
		wanted[port.Number] = port.Line
	}
	maps.DeleteFunc(wanted, func(number uint32, shaping portrate.Shaping) bool { return present[number] == shaping })
	if !found || len(wanted) == 0 {
		return nil
	}
	return t.device.Write(ctx, &p4v1.Update{Type: p4v1.Update_MODIFY, Entity: portrate.Encode(wanted)})
}
