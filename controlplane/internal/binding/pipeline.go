// Package binding ties the controller's view of a port to the tables, registers
// and counters of one pipeline, by the names and widths in its P4Info. It builds
// and decodes P4Runtime messages but sends none, so the simulator shares it.
package binding

import (
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	configv1 "github.com/p4lang/p4runtime/go/p4/config/v1"
)

// The two queues of a port. A queue's cell in a register is 2*port + queue.
const (
	C = 0
	L = 1
)

// Pipeline is the AQM's part of one P4Info. It does not change once made.
type Pipeline struct {
	// tick is the period of the switch's clock.
	tick time.Duration

	// portTables have the single key "port". The first is pi2_port.
	portTables []table
	dscp       *table

	prob, queue, head, tail, delaySum, leastWait register
	events, discards, delayBins, probeWrites     counter
	probe                                        *probeFormat

	// These are zero except on a chip with separate pipes.
	departures   counter
	portsPerPipe uint32
	cells        register
	cellBytes    int64
}

// MismatchError says that a pipeline is not one that the controller can drive.
type MismatchError struct {
	// Missing lists what the pipeline lacks, such as "table pi2_port".
	Missing []string
}

func (e *MismatchError) Error() string {
	return "the pipeline lacks " + strings.Join(e.Missing, ", ")
}

// New binds to a P4Info. If names are missing it returns a *MismatchError.
func New(info *configv1.P4Info) (*Pipeline, error) {
	b := binder{info: info}
	p := &Pipeline{
		portTables:  b.portTables(),
		dscp:        b.dscpTable(),
		prob:        b.register("pi2_prob"),
		queue:       b.register("pi2_queue"),
		head:        b.register("pi2_head"),
		tail:        b.register("pi2_tail"),
		delaySum:    b.register("pi2_delay_sum"),
		leastWait:   b.register("pi2_least_wait"),
		events:      b.counter("pi2_events"),
		discards:    b.counter("pi2_discards"),
		delayBins:   b.counter("pi2_delay_bins"),
		probeWrites: b.counter("pi2_probes"),
		probe:       b.probeFormat(),
	}
	b.require(len(p.prob.parts) == 1 && p.prob.width() > probBits, "register pi2_prob")
	b.require(p.queue.width() > stampBits, "register pi2_queue")
	b.require(p.events.size > 0, "counter pi2_events")
	p.departures = b.counter("pi2_departures")
	p.cells, p.cellBytes = b.register("pi2_cells"), int64(b.annotated("pi2_cell_bytes", 0, "pi2_cells", "pi2_cells_hi"))
	p.tick = time.Duration(b.annotated("pi2_tick_ns", 1000, "pi2_prob"))
	p.portsPerPipe = uint32(b.annotated("pi2_ports_per_pipe", 0, "pi2_queue", "pi2_queue_hi"))
	if len(b.missing) > 0 {
		return nil, &MismatchError{Missing: b.missing}
	}
	return p, nil
}

// Tick returns the period of the switch's clock.
func (p *Pipeline) Tick() time.Duration { return p.tick }

// Ports returns the number of ports that the pipeline has state for, from port 0.
func (p *Pipeline) Ports() uint32 {
	return uint32(min(p.prob.size(), p.queue.size()/2, p.events.size/(2*eventsPerQueue)))
}

// binder looks names up in a P4Info and collects those that are missing.
type binder struct {
	info    *configv1.P4Info
	missing []string
}

func (b *binder) require(present bool, format string, args ...any) {
	if !present {
		b.missing = append(b.missing, fmt.Sprintf(format, args...))
	}
}

var annotationWithArgument = regexp.MustCompile(`^@(\w+)\(\s*"?(.*?)"?\s*\)$`)

// annotated returns the N of an annotation @name(N) on one of the registers. If there is none, it returns
// absent.
func (b *binder) annotated(name string, absent uint64, registers ...string) uint64 {
	for _, register := range registers {
		for _, annotation := range find(b.info.GetRegisters(), register).GetPreamble().GetAnnotations() {
			match := annotationWithArgument.FindStringSubmatch(annotation)
			if match != nil && match[1] == name {
				number, err := strconv.ParseUint(match[2], 10, 20)
				b.require(err == nil && number > 0, "a positive number in %s", annotation)
				return number
			}
		}
	}
	return absent
}

type named interface{ GetPreamble() *configv1.Preamble }

// find returns the object with a name, or nil, on which the getters still work.
func find[T named](objects []T, name string) T {
	i := slices.IndexFunc(objects, func(o T) bool { return shortName(o) == name })
	if i >= 0 {
		return objects[i]
	}
	var none T
	return none
}

// shortName drops the names of enclosing controls and pipes.
func shortName(object named) string {
	name := object.GetPreamble().GetName()
	return name[strings.LastIndexByte(name, '.')+1:]
}
