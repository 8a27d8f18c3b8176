// Package aqm holds the parameters of every AQM that pi2 runs, and the control
// laws of those that need a controller. The laws are pure functions, so the
// daemon, the simulator and the RTL test bench all run the same code.
package aqm

import (
	"time"

	"github.com/pi2-aqm/pi2/internal/yamlfile"
)

// Type names an AQM.
type Type string

// The AQMs. CoDel, FQCoDel and LinuxDualPI2 are baselines that only the simulator runs.
const (
	DualPI2  Type = "dualpi2"
	PI2      Type = "pi2"
	PIE      Type = "pie"
	CurvyRED Type = "curvy-red"
	RED      Type = "red"
	TailDrop Type = "taildrop"
	CoDel    Type = "codel"
	FQCoDel  Type = "fq_codel"
	// LinuxDualPI2 is RFC 9332's pseudocode as Linux runs it.
	LinuxDualPI2 Type = "linux-dualpi2"
)

var typeNames = []string{"dualpi2", "pi2", "pie", "curvy-red", "red", "taildrop", "codel", "fq_codel", "linux-dualpi2"}

// UnmarshalText reads the name of a type in any letter case.
func (t *Type) UnmarshalText(text []byte) error {
	name, err := yamlfile.Choose(string(text), typeNames...)
	*t = Type(name)
	return err
}

// Controlled reports whether a controller updates the probability every Tupdate.
func (t Type) Controlled() bool { return t == DualPI2 || t == PI2 || t == PIE }

// Dual reports whether the AQM has an L queue beside the C queue.
func (t Type) Dual() bool { return t == DualPI2 || t == CurvyRED || t == LinuxDualPI2 }

// SimulatorOnly reports whether the P4 data plane lacks this AQM.
func (t Type) SimulatorOnly() bool { return t == CoDel || t == FQCoDel || t == LinuxDualPI2 }

// Variant selects PIE's defaults and its table of auto-tuning bands.
type Variant string

// The variants of PIE.
const (
	RFC8033 Variant = "rfc8033"
	// Paper is PIE as Pan et al. first published it.
	Paper Variant = "paper"
)

// Config is the `aqm:` block of a scenario or a controller configuration. Its
// zero value is not valid: start from Default. Keys lists the fields that apply
// to a type; the others are ignored. Names follow tc-dualpi2 where it has one.
type Config struct {
	Type    Type    `yaml:"type"`
	Variant Variant `yaml:"variant" enum:"rfc8033,paper"`

	// Target is the queue delay that the AQM aims for.
	Target time.Duration `yaml:"target"`
	// Tupdate is the time between two updates of the probability.
	Tupdate time.Duration `yaml:"tupdate"`
	// Alpha and Beta are the integral and proportional gains, in Hz. They act
	// on p', or on p for PIE, with delays in seconds.
	Alpha float64 `yaml:"alpha" unit:"hz"`
	Beta  float64 `yaml:"beta" unit:"hz"`
	// TypicalRTT and MaxRTT are what the loop is designed for; zero is unset.
	// In a file they also give the four values above their defaults: see ForRTT.
	TypicalRTT time.Duration `yaml:"typical_rtt,omitempty"`
	MaxRTT     time.Duration `yaml:"max_rtt,omitempty"`
	// CouplingFactor is k: Scalable packets are marked with probability k p'.
	CouplingFactor float64 `yaml:"coupling_factor"`

	// ClassicSlope and ScalableSlope are Curvy RED's S_C and S_L. With delays in
	// seconds, p_C = (2^S_C Q)^2 and p_L = 2^S_L q. Q is the average of q with
	// a gain of 2^-Smoothing.
	ClassicSlope  float64 `yaml:"s_c"`
	ScalableSlope float64 `yaml:"s_l"`
	Smoothing     int     `yaml:"f"`

	// RED's probability rises from 0 at an average backlog of MinTh packets to
	// MaxP at MaxTh, and is 1 from there on. Weight is the gain of the average.
	MinTh  int     `yaml:"min_th" unit:"packets"`
	MaxTh  int     `yaml:"max_th" unit:"packets"`
	MaxP   float64 `yaml:"max_p" unit:"fraction"`
	Weight float64 `yaml:"w_q"`

	// StepThresh is where L's own marking starts. StepRange, in the same unit,
	// turns the step into a ramp that reaches 1 at StepThresh + StepRange.
	StepThresh Threshold `yaml:"step_thresh"`
	StepRange  Threshold `yaml:"step_range"`
	// MinQlenStep is the least backlog of L, in packets, at which the step marks.
	MinQlenStep int `yaml:"min_qlen_step" unit:"packets"`
	// ClassicProtection is C's percentage of the link while both queues are backlogged.
	ClassicProtection int `yaml:"classic_protection" unit:"percent"`

	// Limit is the most packets that both queues hold together.
	Limit int `yaml:"limit" unit:"packets"`
	// MTU is the size in bytes of a full packet, two of which set the floor of
	// the step on a slow link.
	MTU int `yaml:"mtu" unit:"bytes"`
	// MinBacklog is the backlog in bytes below which no probability applies.
	MinBacklog int `yaml:"min_backlog" unit:"bytes"`

	// AutoLimit, AutoMTU and AutoTarget let a Limit, an MTU or a Target that is still the
	// default follow the link: see ForLink. A value that a file gives stays.
	AutoLimit  bool `yaml:"auto_limit"`
	AutoMTU    bool `yaml:"auto_mtu"`
	AutoTarget bool `yaml:"auto_target"`

	// The next fields are pi2's additions to the RFCs' pseudocode. Plain turns them all off.

	// Guard has the data plane drop a packet that waits longer than GuardDelay, or
	// than nine targets if that is 0. GuardLevels gives the level in overload.
	Guard      bool          `yaml:"guard"`
	GuardDelay time.Duration `yaml:"guard_delay,omitempty"`
	// MaxGap is the most that is added to L's step for gaps in the link's service, such as
	// the wait for air time or for a grant. Zero leaves the step fixed.
	MaxGap time.Duration `yaml:"max_gap"`
	// SteerByBacklog replaces the head's wait by the backlog over the measured departure rate:
	// for PIE in overload, and for the others if there is no guard.
	// OverloadScaling lowers the gains as the probability nears 1.
	// FastDecay lowers a high probability quickly once the queue is empty.
	SteerByBacklog  bool `yaml:"steer_by_backlog"`
	OverloadScaling bool `yaml:"overload_scaling"`
	FastDecay       bool `yaml:"fast_decay"`
	// SlowLink acts where Target is under five packets' time. Coupled marks then go on
	// below MinBacklog, and overload drops no ECN-capable packet of a queue that short.
	SlowLink bool `yaml:"slow_link"`

	// ECN lets the AQM mark ECN-capable packets where it would drop them.
	ECN bool `yaml:"ecn"`
	// DropOnOverload drops ECN-capable packets too once k p' exceeds 1. Without
	// it, which tc calls overflow, p' stops at 1/k and Limit does the rest.
	DropOnOverload bool `yaml:"drop_on_overload"`
	// L4S, when false, treats ECT(1) as Not-ECT (RFC 9331 section 5.1).
	L4S bool `yaml:"l4s"`
	// AnyECT treats ECT(0) as Scalable too, for DCTCP in a controlled network.
	AnyECT bool `yaml:"any_ect"`
	// DSCPToL and DSCPToC send packets to a queue whatever their ECN field.
	DSCPToL []DSCP `yaml:"dscp_to_l,omitempty"`
	DSCPToC []DSCP `yaml:"dscp_to_c,omitempty"`

	// QueueProtection sends the packets of a flow that builds a queue in L to C.
	// That starts when L's delay exceeds ProtectDelay and the flow's score
	// exceeds ProtectScore. A score drains at ProtectAging bits per second.
	QueueProtection bool          `yaml:"queue_protection"`
	ProtectDelay    time.Duration `yaml:"protect_delay"`
	ProtectScore    time.Duration `yaml:"protect_score"`
	ProtectAging    float64       `yaml:"protect_aging" unit:"rate"`

	// WatchdogUpdates is how many updates the data plane may miss before it
	// falls back to a law that needs no controller. Zero means never.
	WatchdogUpdates int `yaml:"watchdog_updates"`

	// MaxBurst is how long PIE lets a burst pass after a calm period.
	MaxBurst time.Duration `yaml:"max_burst"`
	// ECNMaxProb is the probability above which PIE drops ECN-capable packets. DualPI2
	// and PI2 do so above this p' or above 1/k, whichever is lower.
	ECNMaxProb float64 `yaml:"ecn_max_prob" unit:"fraction"`
	// RateEstimator, for PIE and PI2, takes the delay as backlog over departure rate
	// in place of timestamps. One measurement covers RateThreshold bytes or more.
	RateEstimator bool `yaml:"dq_rate_estimator"`
	RateThreshold int  `yaml:"dq_threshold" unit:"bytes"`
	// AutoTune scales PIE's gains down at low probabilities. Without it PIE is plain PI.
	AutoTune bool `yaml:"auto_tune"`
	// CapIncrease limits a rise to 2% an update once the probability is 10%.
	CapIncrease bool `yaml:"cap_increase"`
	// IdleDecay takes 2% off the probability at every update of an empty queue.
	IdleDecay bool `yaml:"idle_decay"`
	// LowDelayBypass drops nothing while the delay is under half the target and
	// the probability under 20%.
	LowDelayBypass bool `yaml:"low_delay_bypass"`
	// HighDelayBoost adds 2% an update while the delay exceeds 250 ms, as Linux does.
	HighDelayBoost bool `yaml:"high_delay_boost"`

	// Interval is how long CoDel lets the delay stay above Target.
	Interval time.Duration `yaml:"interval"`
	// Flows is the number of FQ-CoDel's queues, and Quantum the bytes that each
	// may send in its turn.
	Flows   int `yaml:"flows"`
	Quantum int `yaml:"quantum" unit:"bytes"`
}
