package portloss

import (
	"log/slog"
	"maps"
	"slices"
	"time"
)

// quiet is how long a kind of loss that goes on stays out of the log.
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
	faults map[uint32]string
	losses map[kind]logged
}

// Note logs what is new in a report.
func (j *Journal) Note(log *slog.Logger, now time.Time, ports []Port) {
	if j.faults == nil {
		j.faults, j.losses = map[uint32]string{}, map[kind]logged{}
	}
	for _, p := range ports {
		if p.Fault != j.faults[p.Number] && p.Fault == "" {
			log.Info("the port can send again", "port", p.Number)
		} else if p.Fault != j.faults[p.Number] {
			log.Warn("the port cannot send: "+Cause(p.Fault), "port", p.Number, "interface", p.Detail)
		}
		j.faults[p.Number] = p.Fault
		for _, label := range slices.Sorted(maps.Keys(p.Lost)) {
			key, count := kind{p.Number, label}, p.Lost[label]
			if last := j.losses[key]; count < last.count { // the switch has restarted
				delete(j.losses, key)
			} else if count > last.count && now.Sub(last.at) >= quiet {
				log.Warn("the switch loses packets: "+Cause(label), "port", p.Number, "reason", label, "packets", count-last.count)
				j.losses[key] = logged{count, now}
			}
		}
	}
}
