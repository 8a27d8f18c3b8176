package tune

import (
	"cmp"
	"time"

	"github.com/pi2-aqm/pi2/controlplane/aqm"
)

// DefaultMaxRTT is the RTT that Linux's default gains were designed for.
const DefaultMaxRTT = 100 * time.Millisecond

// Loops returns the loops that an AQM closes at its max_rtt, or else at
// [DefaultMaxRTT]: that of Classic flows, then that of Scalable flows if it
// couples them. An AQM with no PI controller has none.
func Loops(config aqm.Config) []Loop {
	if !config.Type.Controlled() {
		return nil
	}
	classic := Loop{
		Model:   Reno,
		Alpha:   config.Alpha,
		Beta:    config.Beta,
		Tupdate: config.Tupdate,
		RTT:     cmp.Or(config.MaxRTT, DefaultMaxRTT),
	}
	if config.Type == aqm.PIE {
		classic.Model = PIE
		if config.AutoTune {
			classic.AutoTune = config.GainScale
		}
		return []Loop{classic}
	}
	if !config.L4S || !config.ECN {
		return []Loop{classic}
	}
	scalable := classic
	scalable.Model = Scalable
	scalable.Alpha *= config.CouplingFactor
	scalable.Beta *= config.CouplingFactor
	return []Loop{classic, scalable}
}

// ForAQM returns the budget of an AQM's [Loops], or nil if it has none.
func ForAQM(config aqm.Config) (*Budget, error) {
	loops := Loops(config)
	if len(loops) == 0 {
		return nil, nil //nolint:nilnil // having no loop is not an error
	}
	return NewBudget(loops...)
}
