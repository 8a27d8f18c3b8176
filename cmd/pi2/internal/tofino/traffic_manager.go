package tofino

import (
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/pi2-aqm/pi2/cmd/pi2/internal/bfrt"
	"github.com/pi2-aqm/pi2/internal/p4entity"
	"github.com/pi2-aqm/pi2/internal/portbuffer"
)

// trafficTable exists only in the agent. The controller fills it as it does any pi2_ table that
// is keyed by port, by the names of the parameters.
var trafficTable = &bfrt.Table{
	Name: "pi2_traffic_manager", Size: 512, Key: []bfrt.Field{bfrt.Number("port", 9)},
	Actions: []bfrt.Action{{Name: "pi2_set_queues", Data: []bfrt.Field{
		bfrt.Number("dual", 1),
		bfrt.Number("classic_share", 7), // percent
		bfrt.Number("rate", 42),         // bits per second, or 0; the shaper has 32 bits of kb/s
		bfrt.Number("limit", 32),        // packets
		bfrt.Number("mtu", 16),          // bytes
		bfrt.Number("depth_delay", 48),  // nanoseconds, or 0
	}}},
}

// These are the SDE's own defaults.
const (
	burstBytes = 9216
	// A queue may take poolShare percent of its pool, and less while others use it too.
	poolShare = 80
	firstPool = "EG_APP_POOL_0"
)

// managedPort is a port that has an entry in trafficTable.
type managedPort struct {
	number uint64
	entry  bfrt.Entry
	// changes holds what the agent has written for the port, by what it is called in the log.
	changes map[string]*change
	room    portbuffer.Port
	// failure is the last error that checkNext has logged.
	failure string
}

// write applies an update of trafficTable.
func (m *trafficManager) write(kind p4v1.Update_Type, entry bfrt.Entry) error {
	m.mu.Lock()
	defer m.mu.Unlock()
	number := entry.Key.Number("port")
	port := m.managed[number]
	if err := p4entity.Presence(kind, port != nil, trafficTable.Name); err != nil {
		return err
	}
	if kind == p4v1.Update_DELETE {
		err := m.undo(port, slices.Sorted(maps.Keys(port.changes))...)
		if err == nil {
			delete(m.managed, number)
		}
		return err
	}
	if entry.Data.Number("classic_share") > 100 || entry.Data.Number("limit") == 0 || entry.Data.Number("mtu") == 0 {
		return p4entity.Invalid("classic_share is at most 100, and limit and mtu are at least 1")
	}
	if port == nil {
		port = &managedPort{number: number, changes: map[string]*change{}}
	}
	if err := m.setUp(port, entry.Data); err != nil {
		if kind == p4v1.Update_INSERT {
			_ = m.undo(port, slices.Sorted(maps.Keys(port.changes))...) // The first error says more.
		}
		return err
	}
	port.entry, m.managed[number] = entry, port
	return nil
}

func (m *trafficManager) entries() (entries []bfrt.Entry) {
	m.mu.Lock()
	defer m.mu.Unlock()
	for _, number := range slices.Sorted(maps.Keys(m.managed)) {
		entries = append(entries, m.managed[number].entry)
	}
	return entries
}

// report tells the controller how deep the queues are, so that it can warn of a target that
// they cannot hold.
func (m *trafficManager) report(emit func(*p4v1.Entity)) error {
	m.mu.Lock()
	defer m.mu.Unlock()
	for _, port := range m.managed {
		entity, err := portbuffer.Encode(port.room)
		if err != nil {
			return err
		}
		emit(entity)
	}
	return nil
}

// checkNext locates the next port again and, if it is managed, sets it up again. A port that
// is deleted and added loses its settings, and may get other queues.
func (m *trafficManager) checkNext() {
	var numbers []uint64
	for number := range m.located.Range {
		numbers = append(numbers, number.(uint64))
	}
	if len(numbers) == 0 {
		return
	}
	slices.Sort(numbers)
	next, _ := slices.BinarySearch(numbers, m.checked+1)
	m.checked = numbers[next%len(numbers)]

	m.mu.Lock()
	defer m.mu.Unlock()
	port := m.managed[m.checked]
	if port == nil {
		_, _ = m.relocate(m.checked) // The old location serves until this succeeds.
		return
	}
	err := m.setUp(port, port.entry.Data)
	failure := status.Convert(err).Message()
	if err != nil && failure != port.failure && status.Code(err) != codes.Unavailable {
		m.log.Warn("the traffic manager is not set up", "port", port.number, "reason", failure)
	}
	port.failure = failure
}

// setUp writes whatever differs from the parameters of a port's entry.
func (m *trafficManager) setUp(port *managedPort, params bfrt.Values) error {
	at, err := m.relocate(port.number)
	if err != nil {
		return err
	}
	needed := 1 + int(params.Number("dual"))
	if len(at.queues) < needed {
		return status.Errorf(codes.FailedPrecondition, "port %d has %d of the %d queues that the AQM needs: give it more in %sport.group",
			port.number, len(at.queues), needed, m.chip.prefix)
	}
	rate, err := m.shape(port, params.Number("rate"))
	if err != nil {
		return err
	}
	if needed == 2 {
		err = m.share(port, at, params.Number("classic_share"))
	} else {
		err = m.undo(port, "C scheduler", "L scheduler", "L buffer")
	}
	if err != nil {
		return err
	}
	depth := portbuffer.Depth{
		Guard: time.Duration(params.Number("depth_delay")), Rate: rate,
		Limit: int(params.Number("limit")), MTU: int(params.Number("mtu")),
	}
	port.room = portbuffer.Port{Number: uint32(port.number), Rate: rate}
	for queue, name := range []string{"C buffer", "L buffer"}[:needed] {
		cells, err := m.deepen(port, name, at.queues[queue], uint64(depth.Cells(m.chip.cellBytes)))
		if err != nil {
			return err
		}
		port.room.Bytes[queue], port.room.Frames[queue] = cells*uint64(m.chip.cellBytes), cells/uint64(depth.FrameCells(m.chip.cellBytes))
	}
	return nil
}

// shape sets the port's shaper, or for rate 0 leaves it as it was found. It returns the rate at
// which the port then sends, or 0 if that is not known.
func (m *trafficManager) shape(port *managedPort, rate uint64) (float64, error) {
	key := bfrt.Values{"dev_port": port.number}
	shaper, scheduler := bfrt.Entry{Table: m.portShaper, Key: key}, bfrt.Entry{Table: m.portScheduler, Key: key}
	var err error
	if rate == 0 {
		err = m.undo(port, "shaper", "shaping")
	} else {
		kilobits := min(max((rate+500)/1000, 1), math.MaxUint32)
		err = m.hold(port, "shaper", shaper, bfrt.Values{"unit": "BPS", "max_rate": kilobits, "max_burst_size": uint64(burstBytes)})
		if err == nil {
			err = m.hold(port, "shaping", scheduler, bfrt.Values{"max_rate_enable": true})
		}
	}
	if err != nil {
		return 0, err
	}
	now, err := m.client.Read(pipeOf(port.number), shaper, scheduler)
	if err != nil {
		return 0, err
	}
	speed := speedOf(now[1].Data["scheduling_speed"])
	shaped := 1000 * float64(now[0].Data.Number("max_rate"))
	if now[1].Data["max_rate_enable"] == true && now[0].Data["unit"] == "BPS" && (speed == 0 || shaped < speed) {
		return shaped, nil
	}
	return speed, nil
}

// speedOf reads a name such as BF_SPEED_40G_NB. It gives 0 for BF_SPEED_NONE.
func speedOf(name any) float64 {
	text, _ := name.(string)
	number, _, _ := strings.Cut(strings.TrimPrefix(text, "BF_SPEED_"), "G")
	gigabits, _ := strconv.Atoi(number)
	return 1e9 * float64(gigabits)
}

// share gives C its percentage of the link. Weights count only among queues of one priority,
// and a weight of 0 would turn them off.
func (m *trafficManager) share(port *managedPort, at location, classic uint64) error {
	c, l := bfrt.Entry{Table: m.queueScheduler, Key: at.queues[0]}, bfrt.Entry{Table: m.queueScheduler, Key: at.queues[1]}
	now, err := m.client.Read(at.pipe, c)
	if err != nil {
		return err
	}
	if err := m.hold(port, "C scheduler", c, bfrt.Values{"dwrr_weight": max(classic, 1)}); err != nil {
		return err
	}
	return m.hold(port, "L scheduler", l, bfrt.Values{"dwrr_weight": max(100-classic, 1), "max_priority": now[0].Data["max_priority"]})
}

// deepen sets a queue's depth, and returns how many cells it can then hold. A depth above the queue's share of
// the pool becomes the chip's dynamic limit, which shrinks while other ports use the pool.
func (m *trafficManager) deepen(port *managedPort, name string, key bfrt.Values, cells uint64) (uint64, error) {
	buffer := bfrt.Entry{Table: m.queueBuffer, Key: key}
	now, err := m.client.Read(pipeOf(port.number), buffer)
	if err != nil {
		return 0, err
	}
	poolName, shares := now[0].Data["pool_id"].(string)
	if !shares {
		poolName = firstPool
	}
	pool, err := m.client.Read(bfrt.AllPipes, bfrt.Entry{Table: m.pool, Key: bfrt.Values{"pool": poolName}})
	if err != nil {
		return 0, err
	}
	own, most := now[0].Data.Number("guaranteed_cells"), pool[0].Data.Number("size_cells")*poolShare/100
	buffer.Action = "shared_pool"
	if cells > own+most {
		// The dynamic limit applies above pool_max_cells, and a value of 0 would leave the pool.
		return own + most, m.hold(port, name, buffer, bfrt.Values{"pool_max_cells": max(own, 1), "dynamic_baf": strconv.Itoa(poolShare) + "%"})
	}
	// The queue's guaranteed cells count towards its depth.
	shared := max(cells, own+1) - own
	return own + shared, m.hold(port, name, buffer, bfrt.Values{"pool_max_cells": shared, "dynamic_baf": "DISABLE"})
}
