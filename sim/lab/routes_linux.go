package lab

import (
	"context"

	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"

	"github.com/pi2-aqm/pi2/controlplane/driver"
	"github.com/pi2-aqm/pi2/internal/netlab"
	"github.com/pi2-aqm/pi2/internal/p4entries"
	"github.com/pi2-aqm/pi2/p4"
)

// installEntries plays the routing controller, which has come and gone before the AQM's starts.
func installEntries(ctx context.Context, program p4.Program, entries *p4entries.File) error {
	if len(entries.Updates) == 0 {
		return nil
	}
	device, err := driver.Open(ctx, driver.Target{Address: netlab.P4RuntimeAddress}, program)
	if err != nil {
		return err
	}
	defer device.Close()
	return entries.Apply(func(update *p4v1.Update) error { return device.Write(ctx, update) })
}
