package portloss

import (
	"log/slog"
	"maps"
	"slices"
	"time"
)

// quiet is the least time between two log lines about the same port and reason.
const quiet = time.Minute

type kind struct {
	port  uint32
	label string
}

type logged struct {
	count uint64
	at    time.Time
}

// Journal turns a series of reports into log lines. The zero value is ready.
type Journal struct {
	ports  map[uint32]noted
	losses map[kind]logged
}

// noted is a port's last report.
type noted struct {
	Port
	debounce Debounce
}

// Note logs what is new in a report.
func (j *Journal) Note(log *slog.Logger, now time.Time, ports []Port) {
	if j.ports == nil {
		j.ports, j.losses = map[uint32]noted{}, map[kind]logged{}
	}
	for _, p := range ports {
		before := j.ports[p.Number]
		before.Number, p.Fault = p.Number, before.debounce.Lasting(p.Fault, now)
		if p.Fault != before.Fault && p.Fault == "" {
			log.Info("the port can send again", "port", p.Number)
		} else if p.Fault != before.Fault {
			log.Warn("the port cannot send: "+Cause(p.Fault), "port", p.Number, "interface", p.Detail)
		}
		j.ports[p.Number] = noted{p, before.debounce}
		for _, label := range slices.Sorted(maps.Keys(p.Lost)) {
			key, count := kind{p.Number, label}, p.Lost[label]
			last := j.losses[key]
			switch {
			case count < last.count: // The switch has restarted.
				delete(j.losses, key)
			case before.Harmless(label):
				j.losses[key] = logged{count: count}
			case count > last.count && now.Sub(last.at) >= quiet:
				log.Warn("the switch loses packets: "+Cause(label), "port", p.Number, "reason", label, "packets", count-last.count)
				j.losses[key] = logged{count, now}
			}
		}
	}
}
