package supervisor

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"time"

	"github.com/pi2-aqm/pi2/controlplane/internal/bmv2"
	"github.com/pi2-aqm/pi2/controlplane/internal/driver"
	"github.com/pi2-aqm/pi2/controlplane/internal/health"
)

var errOneQueue = health.OneQueue.Refusef("bmv2 has one queue a port, and discards what is sent to L: " +
	"start it with --priority-queues 2 (in a topology of p4lang/tutorials, priority_queues), or choose an AQM with one queue")

// shapes reports whether the controller is to set up the device's queues over Thrift.
func (p *Plan) shapes(device *driver.Device) bool {
	if p.Thrift != bmv2.Auto {
		return p.Thrift != ""
	}
	return device.UsesProbes() && len(p.numbers(hasRate)) > 0
}

// findThrift connects to the device's Thrift server until ctx ends. If the plan shapes no port, the server is
// optional, and the result may be nil with no error. proven is an address that was verified earlier, or empty.
func findThrift(ctx context.Context, p *Plan, device *driver.Device, proven string) (server *bmv2.Server, err error) {
	if !p.shapes(device) && (p.Thrift == "" || !device.UsesProbes()) {
		return nil, nil
	}
	if proven != "" && (p.Thrift == proven || p.Thrift == bmv2.Auto) {
		server, err = bmv2.Dial(ctx, proven)
	} else {
		server, err = bmv2.Find(ctx, p.Thrift, device)
	}
	if err == nil || !p.shapes(device) {
		return server, nil
	}
	fail := health.Thrift.Errorf
	if errors.Is(err, bmv2.ErrOtherSwitch) {
		fail = health.Thrift.Refusef
	}
	return nil, fail("%w; give this bmv2's --thrift-port as --thrift HOST:PORT, or off (in a file, thrift)", err)
}

// thriftTimeout is short when the server is optional, so that the search does not delay a takeover.
func thriftTimeout(p *Plan, device *driver.Device) time.Duration {
	if p.shapes(device) {
		return callTimeout
	}
	return 500 * time.Millisecond
}

// checkQueues returns what would keep a primary from setting up the queues. It changes no port.
func checkQueues(ctx context.Context, p *Plan, device *driver.Device) error {
	ctx, cancel := context.WithTimeout(ctx, thriftTimeout(p, device))
	defer cancel()
	server, err := findThrift(ctx, p, device, "")
	if server != nil && len(p.numbers(isDual)) > 0 {
		one, _ := server.HasOneQueue() // If it does not tell, the traffic will.
		if one {
			return errOneQueue
		}
	}
	return err
}

// setUpQueues checks that the switch has the queues that the plan needs, and reports whether it has set their
// rates. If the Thrift address is "auto" and no server is found, it raises a problem and lets the AQM run.
func (t *term) setUpQueues(p *Plan) (shaped bool, err error) {
	ctx, cancel := context.WithTimeout(t.ctx, thriftTimeout(p, t.device))
	defer cancel()
	server, err := findThrift(ctx, p, t.device, t.thrift)
	if err != nil && p.Thrift != bmv2.Auto {
		return false, err
	}
	t.diagnoseIf(err != nil, health.Thrift, "%v", err)
	t.thrift = ""
	if server != nil {
		t.thrift = server.Address()
	}
	if len(p.numbers(isDual)) > 0 && t.hasOneQueue(server) {
		// Taking the ports' entries away keeps more packets from going to L.
		ctx, cancel := context.WithTimeout(t.ctx, callTimeout)
		defer cancel()
		return false, cmp.Or(t.device.Configure(ctx, nil, p.numbers(isDual)), errOneQueue)
	}
	if server == nil || !p.shapes(t.device) {
		return false, nil
	}
	if err := server.Shape(t.bindings(p, true)); err != nil {
		return false, health.Thrift.Errorf("%w; check --thrift", err)
	}
	return true, nil
}

// hasOneQueue reports whether bmv2 lacks a queue for L. It asks the Thrift server. Without one, it looks for a
// port whose L admits packets and forwards none.
func (t *term) hasOneQueue(server *bmv2.Server) bool {
	if server != nil {
		if one, err := server.HasOneQueue(); err == nil {
			return one
		}
	}
	port := t.deadL.Load()
	if port == nil {
		return false
	}
	ctx, cancel := context.WithTimeout(t.ctx, callTimeout)
	defer cancel()
	counts, err := t.device.Events(ctx, *port)
	if err == nil && !health.NeverSent(counts.L) {
		t.deadL.Store(nil)
	}
	return t.deadL.Load() != nil
}

// checkPorts raises problems for planned ports that the switch does not list, and for ports of bmv2 that have
// no rate.
func (t *term) checkPorts() {
	present, err := t.listPorts()
	if err != nil {
		t.log().Debug("ports not listed", "error", err)
		return
	}
	var found []health.Problem
	for _, port := range t.applied.Ports {
		switch {
		case len(present) > 0 && !slices.Contains(present, port.Number):
			found = append(found, health.NoSuchPort.OfPort(port.Number,
				"the switch has no port %d, only %.200s: check --port", port.Number, health.ListPorts(present)))
		case t.device.UsesProbes() && (port.Rate == 0 || !t.applied.shapes(t.device)):
			found = append(found, health.NoRate.OfPort(port.Number, "bmv2's queues have no rate and hold 64 packets, so unless "+
				"something else sets them no queue forms and nothing is marked: give --rate (in a file, rate)"))
		}
	}
	t.diagnose(found, health.NoSuchPort, health.NoRate)
}

func (t *term) listPorts() ([]uint32, error) {
	ctx, cancel := context.WithTimeout(t.ctx, callTimeout)
	defer cancel()
	if t.thrift == "" {
		return t.device.Ports(ctx)
	}
	server, err := bmv2.Dial(ctx, t.thrift)
	if err != nil {
		return nil, err
	}
	return server.Ports()
}
