package scenario

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"

	"go.yaml.in/yaml/v3"

	"github.com/pi2-aqm/pi2/controlplane/aqm"
	"github.com/pi2-aqm/pi2/internal/yamlfile"
)

// CC names a congestion control, or a kind of traffic.
type CC string

// The kinds of flow. CBR is unresponsive; Web opens many short connections. BBR is the
// kernel's, and runs only on real traffic.
const (
	Reno     CC = "reno"
	Cubic    CC = "cubic"
	BBR      CC = "bbr"
	DCTCP    CC = "dctcp"
	Prague   CC = "prague"
	Scalable CC = "scalable"
	CBR      CC = "cbr"
	Web      CC = "web"
)

var (
	controls = []CC{Reno, Cubic, BBR, DCTCP, Prague, Scalable}
	kinds    = append(slices.Clone(controls), CBR, Web)
)

// IsScalable reports whether c is a Scalable control in the sense of RFC 9331.
func (c CC) IsScalable() bool { return c == DCTCP || c == Prague || c == Scalable }

// IsClassic reports whether c is Reno, Cubic or BBR.
func (c CC) IsClassic() bool { return c == Reno || c == Cubic || c == BBR }

// ECN is the two ECN bits of the IP header.
type ECN uint8

// The codepoints of RFC 3168.
const (
	NotECT ECN = iota
	ECT1
	ECT0
	CE
)

var ecnNames = []string{"not-ect", "ect1", "ect0", "ce"}

func (e ECN) String() string { return ecnNames[e&3] }

// MarshalText implements encoding.TextMarshaler.
func (e ECN) MarshalText() ([]byte, error) { return []byte(e.String()), nil }

// UnmarshalText reads a codepoint, also when written as ECT(1). True is ECT(0).
func (e *ECN) UnmarshalText(text []byte) error {
	if on, err := yamlfile.ParseBool(string(text)); err == nil {
		*e = NotECT
		if on {
			*e = ECT0
		}
		return nil
	}
	name, err := yamlfile.Choose(strings.NewReplacer("(", "", ")", "").Replace(string(text)), ecnNames...)
	if err != nil {
		return fmt.Errorf("%w (or true or false)", err)
	}
	*e = ECN(slices.Index(ecnNames, name))
	return nil
}

// Flow is one entry of a scenario's flows: Count senders that are alike. A
// result calls it a group. Start from NewFlow.
type Flow struct {
	CC    CC       `yaml:"cc,required" enum:"reno,cubic,bbr,dctcp,prague,scalable,cbr,web"`
	Count int      `yaml:"count"`
	ECN   ECN      `yaml:"ecn"`
	DSCP  aqm.DSCP `yaml:"dscp,omitempty"`
	// PacketSize is in IP bytes.
	PacketSize int `yaml:"packet_size" unit:"bytes"`
	// RTT replaces the link's, unless it is zero.
	RTT time.Duration `yaml:"rtt,omitempty"`
	// The first sender starts at Start, and each other one Stagger after the one
	// before. All stop at Stop or, if that is zero, at the end.
	Start   time.Duration `yaml:"start,omitempty"`
	Stagger time.Duration `yaml:"stagger,omitempty"`
	Stop    time.Duration `yaml:"stop,omitempty"`

	// AckCounting makes Reno grow with each ACK, as NewReno does in ns-2 and ns-3,
	// and not with each packet, as in Linux. Delayed ACKs then halve its growth.
	AckCounting bool `yaml:"ack_counting,omitempty"`

	// Rate is the mean bits per second of a CBR sender, which sends Burst
	// packets back to back each time.
	Rate  float64 `yaml:"rate" unit:"rate"`
	Burst int     `yaml:"burst" unit:"packets"`

	// A Web sender opens a connection of the Transport kind at random, on average
	// once in Interarrival. Its bytes follow a Pareto distribution of the given
	// Shape that starts at MinSize and is cut off at MaxSize.
	Transport    CC            `yaml:"transport" enum:"reno,cubic,bbr,dctcp,prague,scalable"`
	Interarrival time.Duration `yaml:"interarrival"`
	MinSize      int64         `yaml:"min_size" unit:"bytes"`
	MaxSize      int64         `yaml:"max_size" unit:"bytes"`
	Shape        float64       `yaml:"shape"`
}

// NewFlow returns one sender of a kind, with its defaults. Those of Web are the
// low load of the DualQ paper.
func NewFlow(cc CC) Flow {
	f := Flow{CC: cc, Count: 1, PacketSize: 1500}
	switch {
	case cc.IsScalable():
		f.ECN = ECT1
	case cc == CBR:
		f.Burst = 1
	case cc == Web:
		f.Transport, f.Interarrival = Cubic, 100*time.Millisecond
		f.MinSize, f.MaxSize, f.Shape = 1000, 1_000_000, 0.9
	}
	return f
}

// Control returns the congestion control of f's connections, or CBR.
func (f *Flow) Control() CC {
	if f.CC == Web {
		return f.Transport
	}
	return f.CC
}

// flowFields is Flow without the method that would make decoding recurse.
type flowFields Flow

// Keys lists the keys that apply to this kind of flow.
func (f flowFields) Keys() []string {
	keys := []string{"cc", "count", "ecn", "dscp", "packet_size", "rtt", "start", "stagger", "stop"}
	switch f.CC {
	case Reno:
		return append(keys, "ack_counting")
	case CBR:
		return append(keys, "rate", "burst")
	case Web:
		return append(keys, "transport", "interarrival", "min_size", "max_size", "shape")
	}
	return keys
}

// UnmarshalYAML replaces f by the defaults of its kind, overlaid with the keys given.
func (f *Flow) UnmarshalYAML(node *yaml.Node) error {
	var given flowFields
	if err := yamlfile.DecodeNode(node, &given); err != nil {
		return err
	}
	for _, key := range []string{"ack_counting", "rate", "burst", "transport", "interarrival", "min_size", "max_size", "shape"} {
		if yamlfile.Find(node, key) != nil && !slices.Contains(given.Keys(), key) {
			return yamlfile.Invalid(key, "does not apply to a %s flow", given.CC)
		}
	}
	*f = NewFlow(given.CC)
	f.MaxSize = max(f.MaxSize, given.MinSize)
	if err := yamlfile.DecodeNode(node, (*flowFields)(f)); err != nil {
		return err
	}
	if f.Control().IsScalable() && !namesCodepoint(yamlfile.Find(node, "ecn")) {
		f.ECN = ECT1
	}
	return nil
}

// namesCodepoint is false for an ecn key that is absent, empty or true, all of
// which leave the choice to the congestion control.
func namesCodepoint(node *yaml.Node) bool {
	if node == nil || node.ShortTag() == "!!null" {
		return false
	}
	on, err := yamlfile.ParseBool(node.Value)
	return err != nil || !on
}

// MarshalYAML writes the keys that apply to this kind of flow.
func (f Flow) MarshalYAML() (any, error) { return yamlfile.Encode(flowFields(f)) }

// Sender is one flow of a run. Its Count is 1, and its RTT, Start and Stop are
// all filled in.
type Sender struct {
	Flow
	// Group is the index of its entry in the scenario's Flows.
	Group int
}

// Senders lists the flows one by one, in the order of a result's flows.
func (s *Scenario) Senders() []Sender {
	var senders []Sender
	for group, entry := range s.Flows {
		for i := range entry.Count {
			flow := entry
			flow.Count, flow.Stagger = 1, 0
			flow.RTT = cmp.Or(entry.RTT, s.Link.RTT)
			flow.Start = entry.Start + time.Duration(i)*entry.Stagger
			flow.Stop = min(cmp.Or(entry.Stop, s.Duration), s.Duration)
			senders = append(senders, Sender{Flow: flow, Group: group})
		}
	}
	return senders
}

func (s *Scenario) senderCount() int {
	count := 0
	for _, flow := range s.Flows {
		count += flow.Count
	}
	return count
}
