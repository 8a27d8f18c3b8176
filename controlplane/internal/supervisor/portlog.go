package supervisor

import (
	"log/slog"
	"time"

	"github.com/pi2-aqm/pi2/controlplane/internal/health"
	"github.com/pi2-aqm/pi2/controlplane/tune"
	"github.com/pi2-aqm/pi2/internal/units"
)

// journal remembers what was last logged about each port. It outlives a term, so that a new term does not log
// the same again.
type journal struct {
	overload map[uint32]health.Overload
	fallback map[uint32]bool
	unstable map[*tune.Budget]bool
}

// note logs changes in overload, in use of the fallback, and in each loop's stability at the measured latency.
func (j *journal) note(log *slog.Logger, ports []health.Port, latency time.Duration) {
	was := *j
	*j = journal{map[uint32]health.Overload{}, map[uint32]bool{}, map[*tune.Budget]bool{nil: false}}
	for i := range ports {
		port := &ports[i]
		started := port.Episodes > was.overload[port.Number].Episodes
		if started {
			log.Warn("overload started", "port", port.Number, "at", port.LastStart)
		}
		if !port.Active && (started || was.overload[port.Number].Active) {
			log.Info("overload ended", "port", port.Number, "at", port.LastStart, "seconds", port.LastSeconds)
		}
		if port.RecentFallback() > 0 && !was.fallback[port.Number] {
			log.Warn("the data plane used its fallback", "port", port.Number, "packets", port.RecentFallback())
		}
		j.overload[port.Number], j.fallback[port.Number] = port.Overload, port.RecentFallback() > 0

		if _, ok := j.unstable[port.Budget]; ok {
			continue
		}
		warning := port.Budget.Warning(latency)
		j.unstable[port.Budget] = warning != ""
		switch {
		case warning != "" && !was.unstable[port.Budget]:
			log.Warn("no stability margin", "port", port.Number, "latency", units.FormatDuration(latency), "detail", warning)
		case warning == "" && was.unstable[port.Budget]:
			log.Info("stability margin restored", "port", port.Number, "latency", units.FormatDuration(latency))
		}
	}
}
