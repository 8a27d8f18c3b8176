package tofino

import (
	"context"
	"fmt"
	"sync"
	"time"

	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/pi2-aqm/pi2/cmd/pi2/internal/bfrt"
	"github.com/pi2-aqm/pi2/cmd/pi2/internal/bfrt/bfrtpb"
	"github.com/pi2-aqm/pi2/internal/p4entity"
	"github.com/pi2-aqm/pi2/internal/portbuffer"
)

// watchEvery is how often the agent checks that the switch answers, and looks at one port's
// traffic manager.
const watchEvery = 500 * time.Millisecond

// device is the P4Runtime device for one connection to bf_switchd.
type device struct {
	client  *bfrt.Client
	program *program
	traffic *trafficManager

	mu sync.Mutex
	// admitted has each queue's last count of admitted packets.
	admitted map[uint64]admissions
	// ports is the list of the switch's ports, as it was at the time listed.
	ports  []uint32
	listed time.Time
}

func (a *Agent) attach(ctx context.Context) (*device, error) {
	client, err := bfrt.Dial(ctx, a.Switch)
	if err != nil {
		return nil, err
	}
	d, err := a.newDevice(client)
	if err != nil {
		client.Close()
	}
	return d, err
}

func (a *Agent) newDevice(client *bfrt.Client) (d *device, err error) {
	d = &device{client: client, admitted: map[uint64]admissions{}}
	if client.Program, err = chooseProgram(client.Programs, a.Program); err != nil {
		return nil, err
	}
	if d.traffic, err = newTrafficManager(client, a.Log); err != nil {
		return nil, err
	}
	if d.program, err = newProgram(client.Programs[client.Program], d.traffic.chip.cellBytes); err != nil {
		return nil, fmt.Errorf("program %q does not fit the agent: %w", client.Program, err)
	}
	if !a.LeaveTrafficManager {
		d.program.addTable(trafficTable)
	}
	return d, nil
}

// watch returns when the switch is lost, with the reason.
func (d *device) watch() error {
	ticker := time.NewTicker(watchEvery)
	defer ticker.Stop()
	for {
		select {
		case <-d.client.Context().Done():
			return context.Cause(d.client.Context())
		case <-ticker.C:
		}
		// bfshell can load another program without a word to the subscribers.
		if _, err := d.client.Read(bfrt.AllPipes, cell(d.program.prob, 0)); err != nil {
			return fmt.Errorf("pi2_prob cannot be read: %s", status.Convert(err).Message())
		}
		d.traffic.checkNext()
	}
}

// ReadBatch reads all registers in one call for each pipe, so that a tick's cost in round
// trips does not grow with the ports.
func (d *device) ReadBatch(queries []*p4v1.Entity) ([]*p4v1.Entity, error) {
	var registers []*p4v1.RegisterEntry
	var counters []*p4v1.CounterEntry
	var reply []*p4v1.Entity
	emit := func(entity *p4v1.Entity) { reply = append(reply, entity) }
	for _, query := range queries {
		var err error
		switch entity := query.GetEntity().(type) {
		case *p4v1.Entity_RegisterEntry:
			registers = append(registers, entity.RegisterEntry)
		case *p4v1.Entity_CounterEntry:
			counters = append(counters, entity.CounterEntry)
		default:
			err = d.Read(query, emit)
		}
		if err != nil {
			return nil, err
		}
	}
	if err := d.readRegisters(registers, emit); err != nil {
		return nil, err
	}
	if err := d.readCounters(counters, emit); err != nil {
		return nil, err
	}
	return reply, nil
}

// Read answers a query that is not for a register or a counter.
func (d *device) Read(query *p4v1.Entity, emit func(*p4v1.Entity)) error {
	switch {
	case query.GetTableEntry() != nil:
		return d.readEntries(query.GetTableEntry(), emit)
	case portbuffer.IsQuery(query):
		return d.traffic.report(emit)
	}
	return p4entity.ReadAbsent(query)
}

// WriteBatch writes all words of pi2_prob in one call.
func (d *device) WriteBatch(updates []*p4v1.Update) []error {
	outcomes := make([]error, len(updates))
	var words []bfrt.Entry
	var places []int
	for i, update := range updates {
		if update.GetEntity().GetRegisterEntry() == nil {
			outcomes[i] = d.Write(update)
			continue
		}
		word, err := d.probWord(update)
		outcomes[i] = err
		if err == nil {
			words, places = append(words, word), append(places, i)
		}
	}
	if len(words) > 0 {
		for i, err := range d.client.Write(bfrt.AllPipes, bfrtpb.Update_MODIFY, words...) {
			outcomes[places[i]] = err
		}
	}
	return outcomes
}

// Write applies an update that is not for a register.
func (d *device) Write(update *p4v1.Update) error {
	entry := update.GetEntity().GetTableEntry()
	if entry == nil {
		return p4entity.Unimplemented("the agent takes only table entries and pi2_prob")
	}
	return d.writeEntry(update.GetType(), entry)
}

func (*device) Install(*p4v1.ForwardingPipelineConfig, bool) error {
	return status.Error(codes.FailedPrecondition,
		"the agent never replaces a Tofino's program: load it with bf_switchd, and run pi2 control without --pipeline replace")
}

func (*device) PacketOut(*p4v1.PacketOut) error {
	return p4entity.Unimplemented("BF Runtime carries no packets")
}

// Ports lists the ports that have been added to the switch, so that the controller can name
// a wrong number. It gives none if the switch does not tell.
func (d *device) Ports() []uint32 {
	d.mu.Lock()
	defer d.mu.Unlock()
	table, err := d.client.Fixed.Find("$PORT")
	if err != nil || time.Since(d.listed) < time.Second {
		return d.ports
	}
	entries, _ := d.client.List(bfrt.Entry{Table: table, Data: bfrt.Values{"$PORT_UP": nil}})
	d.ports, d.listed = nil, time.Now()
	for _, entry := range entries {
		d.ports = append(d.ports, uint32(entry.Key.Number("$DEV_PORT")))
	}
	return d.ports
}
