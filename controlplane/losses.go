package controlplane

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
	"time"

	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"

	"github.com/pi2-aqm/pi2/internal/portloss"
)

// What a switch loses outside its program, whose counters call those packets forwarded.
// Only the embedded switch reports it.

var (
	linkDown   = declareCause("link_down", true)
	switchLoss = declareCause("switch_loss", false)

	lostPackets = declare(counter, "lost_packets_total", "Packets that pi2 switch lost although the program did not drop them.", "port", "reason")
)

// lossMemory is how long a loss stays a problem.
const lossMemory = 10 * time.Second

// watchLosses reads the report once a second, or stops if the switch has none.
func (t *term) watchLosses() {
	defer func() {
		t.record.setLost(nil)
		t.diagnose(nil, linkDown, switchLoss)
	}()
	history := lossHistory{}
	t.poll(portloss.Query(), func(reply []*p4v1.Entity) bool {
		ports, found := portloss.Decode(reply)
		if found {
			t.record.setLost(ports)
			t.diagnose(history.judge(ports, t.plan.Load().Ports, time.Now()), linkDown, switchLoss)
		}
		return found
	})
}

// lossHistory has each port's last report, and when each kind of loss last grew.
type lossHistory map[uint32]*portLosses

type portLosses struct {
	portloss.Port
	grew map[string]time.Time
}

// judge calls a problem critical only on a port that has an AQM.
func (h lossHistory) judge(ports []portloss.Port, managed []Port, now time.Time) (found []Problem) {
	first := len(h) == 0 // What was lost before is only counted.
	for _, p := range ports {
		last := cmp.Or(h[p.Number], &portLosses{grew: map[string]time.Time{}})
		var causes []string
		var lost uint64
		for _, reason := range slices.Sorted(maps.Keys(p.Lost)) {
			if p.Lost[reason] > last.Lost[reason] && !first && reason != portloss.PipelineChange.String() {
				last.grew[reason], lost = now, lost+p.Lost[reason]-last.Lost[reason]
			}
			if now.Sub(last.grew[reason]) < lossMemory {
				causes = append(causes, fmt.Sprintf("%s (%s, %d packets)", portloss.Cause(reason), reason, p.Lost[reason]))
			}
		}
		ours := slices.ContainsFunc(managed, func(port Port) bool { return port.Number == p.Number })
		if p.Fault != "" {
			problem := linkDown.ofPort(p.Number, "%s", portloss.Cause(p.Fault))
			problem.Critical = ours
			found = append(found, problem)
		}
		if len(causes) > 0 {
			problem := switchLoss.ofPort(p.Number, "the switch loses packets: %s", strings.Join(causes, "; "))
			problem.Critical = ours && lost > max(p.Sent-last.Sent, 1)
			found = append(found, problem)
		}
		last.Port, h[p.Number] = p, last
	}
	return found
}

func (r *record) setLost(ports []portloss.Port) {
	lost := map[uint32]map[string]uint64{}
	for _, p := range ports {
		lost[p.Number] = p.Lost
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	r.lost = lost
}

// copyLost keeps a caller of Status from sharing the record's maps.
func (r *switchRecord) copyLost() (lost map[uint32]map[string]uint64) {
	if len(r.lost) > 0 {
		lost = maps.Clone(r.lost)
	}
	for port, counts := range lost {
		lost[port] = maps.Clone(counts)
	}
	return lost
}

func (e emitter) losses(all map[uint32]map[string]uint64) {
	for port, counts := range all {
		for reason, count := range counts {
			e.with(strconv.Itoa(int(port))).with(reason).count(lostPackets, count)
		}
	}
}
