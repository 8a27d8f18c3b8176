package tofino

import (
	"cmp"
	"errors"
	"fmt"
	"log/slog"
	"sync"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/pi2-aqm/pi2/cmd/pi2/internal/bfrt"
)

// chip is a kind of Tofino. prefix starts the names of its traffic manager's tables.
type chip struct {
	name, prefix string
	cellBytes    int
}

var chips = []chip{{"Tofino 1", "tf1.tm.", 80}, {"Tofino 2", "tf2.tm.", 176}}

const portsPerPipe = 128

func pipeOf(port uint64) uint32 { return uint32(port / portsPerPipe) }

// trafficManager finds each port's queues, reads their counters, and sets them up.
type trafficManager struct {
	client *bfrt.Client
	log    *slog.Logger
	chip   chip

	portMap, portScheduler, portShaper              *bfrt.Table
	queueScheduler, queueBuffer, queueCounter, pool *bfrt.Table

	// located holds each port's location, by number. A tick reads it without waiting for mu.
	located sync.Map

	mu      sync.Mutex
	managed map[uint64]*managedPort
	// checked is the port that checkNext looked at last.
	checked uint64
}

func newTrafficManager(client *bfrt.Client, log *slog.Logger) (*trafficManager, error) {
	m := &trafficManager{client: client, log: log, managed: map[uint64]*managedPort{}}
	for _, chip := range chips {
		if _, err := client.Fixed.Find(chip.prefix + "port.cfg"); err == nil {
			m.chip = chip
		}
	}
	if m.chip.name == "" {
		return nil, errors.New("bf_switchd has no table tf1.tm.port.cfg or tf2.tm.port.cfg: its SDE is too old, or its chip is not a Tofino 1 or 2")
	}
	var failure error
	find := func(name string) *bfrt.Table {
		table, err := client.Fixed.Find(m.chip.prefix + name)
		failure = cmp.Or(failure, err)
		return table
	}
	m.portMap, m.portScheduler, m.portShaper = find("port.cfg"), find("port.sched_cfg"), find("port.sched_shaping")
	m.queueScheduler, m.queueBuffer = find("queue.sched_cfg"), find("queue.buffer")
	m.queueCounter, m.pool = find("counter.queue"), find("pool.cfg")
	if failure != nil {
		return nil, fmt.Errorf("the SDE of bf_switchd does not fit the agent: %w", failure)
	}
	return m, nil
}

// location is where a port's queues are.
type location struct {
	pipe uint32
	// queues has the key of C, and of L if that is another queue.
	queues []bfrt.Values
}

func (m *trafficManager) locate(port uint64) (location, error) {
	if known, ok := m.located.Load(port); ok {
		return known.(location), nil
	}
	return m.relocate(port)
}

// relocate asks the switch, which deals the queues out anew when a port is added.
func (m *trafficManager) relocate(port uint64) (location, error) {
	found, err := m.client.Read(pipeOf(port), bfrt.Entry{
		Table: m.portMap, Key: bfrt.Values{"dev_port": port}, Data: bfrt.Values{"pg_id": nil, "egress_qid_queues": nil},
	})
	if status.Code(err) == codes.InvalidArgument {
		return location{}, explain(err, "the chip has no port %d; use the number under D_P in the SDE's list of ports", port)
	}
	if err != nil {
		return location{}, explain(err, "the queues of port %d", port)
	}
	at := location{pipe: pipeOf(port)}
	queues, _ := found[0].Data["egress_qid_queues"].([]uint32)
	for qid, queue := range queues {
		if qid == 0 || qid == 1 && queue != queues[0] {
			at.queues = append(at.queues, bfrt.Values{"pg_id": found[0].Data["pg_id"], "pg_queue": uint64(queue)})
		}
	}
	m.located.Store(port, at)
	return at, nil
}

// counter returns the query for a count of queue 0 or 1, or none if the port lacks that queue.
func (m *trafficManager) counter(port location, queue uint64, name string) []bfrt.Entry {
	if queue >= uint64(len(port.queues)) {
		return nil
	}
	return []bfrt.Entry{{Table: m.queueCounter, Key: port.queues[queue], Data: bfrt.Values{name: nil}, FromChip: true}}
}

func (m *trafficManager) tailDrops(port, queue uint64) (uint64, error) {
	at, err := m.locate(port)
	query := m.counter(at, queue, "drop_count_packets")
	if query == nil {
		return 0, err
	}
	found, err := m.client.Read(at.pipe, query...)
	if err != nil {
		return 0, err
	}
	return found[0].Data.Number("drop_count_packets"), nil
}

// explain puts words in front of a gRPC status.
func explain(err error, format string, args ...any) error {
	return status.Errorf(status.Code(err), "%s: %s", fmt.Sprintf(format, args...), status.Convert(err).Message())
}
