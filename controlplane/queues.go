package controlplane

import (
	"context"
	"errors"
	"math"
	"net"
	"slices"
	"strconv"
	"time"

	"github.com/pi2-aqm/pi2/controlplane/driver"
)

// p4lang/tutorials numbers the servers of its switches from these ports, and their ids from 0.
const firstThriftPort, firstGRPCPort = 9090, 50051

// thriftCandidates returns where the switch's Thrift server may be.
func (p *plan) thriftCandidates() []string {
	if p.Thrift != ThriftAuto {
		return []string{p.Thrift}
	}
	host, portText, _ := net.SplitHostPort(p.Target)
	grpcPort, _ := strconv.ParseUint(portText, 10, 16)
	var addresses []string
	for _, offset := range []uint64{grpcPort - firstGRPCPort, p.DeviceID, 0} {
		address := net.JoinHostPort(host, strconv.FormatUint(firstThriftPort+offset, 10))
		if offset <= math.MaxUint8 && !slices.Contains(addresses, address) {
			addresses = append(addresses, address)
		}
	}
	return addresses
}

// shapes reports whether the controller is to set up the device's queues.
func (p *plan) shapes(device *driver.Device) bool {
	if p.Thrift != ThriftAuto {
		return p.Thrift != ""
	}
	return device.UsesProbes() && slices.ContainsFunc(p.Ports, func(port Port) bool { return port.Rate > 0 })
}

// findThrift returns the Thrift server that is proven to be the switch's. That is nil if
// none is wanted, or if one was only looked for in passing.
func (t *term) findThrift(ctx context.Context, p *plan) (*driver.Bmv2, error) {
	needed := p.shapes(t.device)
	if !needed && (p.Thrift == "" || !t.device.UsesProbes()) {
		return nil, nil
	}
	var failures error
	for _, address := range p.thriftCandidates() {
		if t.thrift != "" && p.Thrift == ThriftAuto {
			address = t.thrift
		}
		var server *driver.Bmv2
		err := p.checkThrift(address)
		if err == nil {
			server, err = driver.DialBmv2(ctx, address)
		}
		if err == nil && address != t.thrift {
			err = server.Verify(t.device)
		}
		if err == nil {
			t.thrift = address
			return server, nil
		}
		failures = errors.Join(failures, err)
	}
	if !needed {
		return nil, nil
	}
	fail := wrongThrift.errorf
	if p.Thrift != ThriftAuto && errors.Is(failures, driver.ErrOtherSwitch) || p.checkThrift(p.thriftCandidates()[0]) != nil {
		fail = wrongThrift.refusef
	}
	return nil, fail("%w; give this bmv2's --thrift-port as --thrift HOST:PORT (in a file, thrift)", oneLine{failures})
}

// setUpQueues checks that the switch has the queues that the plan needs, and shapes them.
func (t *term) setUpQueues(p *plan) error {
	wait := callTimeout
	if !p.shapes(t.device) {
		wait = 500 * time.Millisecond // A look in passing must not hold up a takeover.
	}
	ctx, cancel := context.WithTimeout(t.ctx, wait)
	defer cancel()
	server, err := t.findThrift(ctx, p)
	if err != nil {
		return err
	}
	if len(p.dualPorts()) > 0 && t.hasOneQueue(server) {
		return t.refuseOneQueue(p)
	}
	if !p.shapes(t.device) {
		return nil
	}
	if err := server.Shape(p.bindings(true)); err != nil {
		return wrongThrift.errorf("%w; check --thrift", err)
	}
	return nil
}

// hasOneQueue asks the Thrift server. Without one, only lost packets can tell.
func (t *term) hasOneQueue(server *driver.Bmv2) bool {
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
	if err == nil && !neverSent(counts.L) {
		t.deadL.Store(nil)
	}
	return t.deadL.Load() != nil
}

// refuseOneQueue first takes the ports' entries away, so that nothing more goes to L.
func (t *term) refuseOneQueue(p *plan) error {
	ctx, cancel := context.WithTimeout(t.ctx, callTimeout)
	defer cancel()
	if err := t.device.Configure(ctx, nil, p.dualPorts()); err != nil {
		return err
	}
	return oneQueue.refusef("bmv2 has one queue a port, and discards what is sent to L: " +
		"start it with --priority-queues 2 (in a topology of p4lang/tutorials, priority_queues), or choose an AQM with one queue")
}

func (p *plan) dualPorts() (numbers []uint32) {
	for _, port := range p.Ports {
		if port.AQM.Type.Dual() {
			numbers = append(numbers, port.Number)
		}
	}
	return numbers
}

// checkPorts holds the plan's ports against those that the switch has, if it tells.
func (t *term) checkPorts(p *plan) {
	ctx, cancel := context.WithTimeout(t.ctx, callTimeout)
	defer cancel()
	var present []uint32
	var err error
	if t.thrift == "" {
		present, err = t.device.Ports(ctx)
	} else {
		var server *driver.Bmv2
		if server, err = driver.DialBmv2(ctx, t.thrift); err == nil {
			present, err = server.Ports()
		}
	}
	if err != nil {
		t.log.Debug("ports not listed", "error", err)
		return
	}
	slices.Sort(present)
	var found []Problem
	for _, port := range p.Ports {
		switch {
		case len(present) > 0 && !slices.Contains(present, port.Number):
			found = append(found, noSuchPort.ofPort(port.Number,
				"the switch has no port %d, only %.200s: check --port", port.Number, listPorts(present)))
		case t.device.UsesProbes() && (port.Rate == 0 || !p.shapes(t.device)):
			found = append(found, noRate.ofPort(port.Number, "bmv2's queues have no rate and hold 64 packets, so unless "+
				"something else sets them no queue forms and nothing is marked: give --rate (in a file, rate and thrift)"))
		}
	}
	t.diagnose(found, noSuchPort, noRate)
}
