// Package scenario describes an experiment: a link, an AQM, traffic and what to
// expect. The same scenario runs in the simulator, on the RTL and on real traffic.
package scenario

import (
	"time"

	"go.yaml.in/yaml/v3"

	"github.com/pi2-aqm/pi2/controlplane/aqm"
	"github.com/pi2-aqm/pi2/internal/yamlfile"
)

// Version is the newest format of scenario that this release reads.
const Version = 1

// Scenario is one run. Start from New, or get one from Load or Parse.
type Scenario struct {
	Version     int    `yaml:"version"`
	Name        string `yaml:"name,omitempty"`
	Description string `yaml:"description,omitempty"`
	// Point says which run of a sweep this is.
	Point Point `yaml:"point,omitempty"`

	Link       Link       `yaml:"link,required"`
	AQM        aqm.Config `yaml:"aqm"`
	Controller Controller `yaml:"controller"`
	Flows      []Flow     `yaml:"flows,required"`

	// Entries is a file of table entries for the P4 program, in the runtime JSON of p4lang/tutorials.
	Entries string `yaml:"entries,omitempty"`
	Hosts   Hosts  `yaml:"hosts,omitempty"`

	// Duration includes Warmup, which the summary leaves out.
	Duration time.Duration `yaml:"duration"`
	Warmup   time.Duration `yaml:"warmup"`
	// Interval is the step of the time series. Zero leaves it to SeriesInterval.
	Interval time.Duration `yaml:"interval,omitempty"`
	Seed     uint64        `yaml:"seed"`
	// Seeds, if over one, repeats the run with that many seeds, from Seed up.
	Seeds int `yaml:"seeds,omitempty"`

	Windows []Window     `yaml:"windows,omitempty"`
	Expect  Expectations `yaml:"expect,omitempty"`
	// KnownMisses are those that apply to this run.
	KnownMisses []KnownMiss `yaml:"known_misses,omitempty"`
}

// Controller describes the control loop of an AQM that has one.
type Controller struct {
	// Delay is the virtual time from a sample to its write. On real traffic the
	// delay is whatever the loop takes.
	Delay time.Duration `yaml:"delay"`
	// Stop ends the controller at that time, and Restart starts a new one.
	// Zero means never.
	Stop    time.Duration `yaml:"stop,omitempty"`
	Restart time.Duration `yaml:"restart,omitempty"`
}

// Window is a named part of the run that gets a summary of its own.
type Window struct {
	Name string        `yaml:"name,required"`
	From time.Duration `yaml:"from"`
	To   time.Duration `yaml:"to,required"`
}

// New returns a scenario with every default, which still needs a link and flows.
func New() *Scenario {
	return &Scenario{
		Version:    Version,
		AQM:        aqm.Default(aqm.DualPI2),
		Controller: Controller{Delay: 250 * time.Microsecond},
		Duration:   30 * time.Second,
		Seed:       1,
	}
}

// SeriesInterval returns the step of the time series: Interval if it is set, and
// otherwise 100 ms, scaled by tens for a very short or a very long run.
func (s *Scenario) SeriesInterval() time.Duration {
	const fewestPoints, mostPoints = 20, 3000
	if s.Interval > 0 {
		return s.Interval
	}
	interval := 100 * time.Millisecond
	for s.Duration/interval > mostPoints {
		interval *= 10
	}
	for s.Duration/interval < fewestPoints && interval > time.Microsecond {
		interval /= 10
	}
	return interval
}

// Repeats returns a scenario for each seed.
func (s *Scenario) Repeats() []*Scenario {
	if s.Seeds <= 1 {
		return []*Scenario{s}
	}
	repeats := make([]*Scenario, min(s.Seeds, maxSeeds))
	for i := range repeats {
		repeats[i] = new(*s)
		repeats[i].Seed, repeats[i].Seeds = s.Seed+uint64(i), 0
	}
	return repeats
}

// Label returns the name and, for a run of a sweep, its point.
func (s *Scenario) Label() string {
	if len(s.Point) == 0 {
		return s.Name
	}
	return s.Name + " (" + s.Point.String() + ")"
}

// MarshalJSON writes the keys and units of the YAML form.
func (s Scenario) MarshalJSON() ([]byte, error) { return yamlfile.MarshalJSON(s) }

// UnmarshalJSON reads what MarshalJSON writes.
func (s *Scenario) UnmarshalJSON(data []byte) error {
	doc, err := yamlfile.Parse("scenario", data)
	if err != nil {
		return err
	}
	if err := doc.CheckVersion(Version); err != nil {
		return err
	}
	*s = *New()
	return doc.Decode(s)
}

// leaves calls visit for each value under a mapping that is not itself a
// mapping, with its dotted path. So {a: {b: 1}} and {a.b: 1} read the same.
func leaves(node *yaml.Node, prefix string, visit func(path string, value *yaml.Node) error) error {
	for i := 0; i+1 < len(node.Content); i += 2 {
		path, value := prefix+node.Content[i].Value, node.Content[i+1]
		var err error
		if value.Kind == yaml.MappingNode {
			err = leaves(value, path+".", visit)
		} else {
			err = visit(path, value)
		}
		if err != nil {
			return err
		}
	}
	return nil
}
