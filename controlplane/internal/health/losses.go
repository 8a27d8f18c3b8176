package health

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/pi2-aqm/pi2/internal/portloss"
)

// lossMemory is how long a loss stays a problem.
const lossMemory = 10 * time.Second

// Losses tracks the packets that the embedded switch loses outside its program, which the program's counters
// show as forwarded. It holds each port's last report, and when each kind of loss last grew.
type Losses map[uint32]*portLosses

type portLosses struct {
	portloss.Port
	fault portloss.Debounce
	grew  map[string]time.Time
}

// Judge takes the next report and returns its problems. Only those of managed ports can be critical.
func (h Losses) Judge(ports []portloss.Port, managed []uint32, now time.Time) (found []Problem) {
	first := len(h) == 0 // Losses from before the first report raise no problem.
	for _, p := range ports {
		last := cmp.Or(h[p.Number], &portLosses{Port: portloss.Port{Number: p.Number}, grew: map[string]time.Time{}})
		var causes []string
		var lost uint64
		for _, reason := range slices.Sorted(maps.Keys(p.Lost)) {
			expected := first || reason == portloss.PipelineChange.String() || last.Harmless(reason)
			if p.Lost[reason] > last.Lost[reason] && !expected {
				last.grew[reason], lost = now, lost+p.Lost[reason]-last.Lost[reason]
			}
			if now.Sub(last.grew[reason]) < lossMemory {
				causes = append(causes, fmt.Sprintf("%s (%s, %d packets)", portloss.Cause(reason), reason, p.Lost[reason]))
			}
		}
		ours := slices.Contains(managed, p.Number)
		if last.fault.Lasting(p.Fault, now) != "" {
			problem := LinkDown.OfPort(p.Number, "%s", portloss.Cause(p.Fault))
			problem.Critical = ours
			found = append(found, problem)
		}
		if len(causes) > 0 {
			problem := SwitchLoss.OfPort(p.Number, "the switch loses packets: %s", strings.Join(causes, "; "))
			problem.Critical = ours && lost > max(p.Sent-last.Sent, 1)
			found = append(found, problem)
		}
		last.Port, h[p.Number] = p, last
	}
	return found
}
