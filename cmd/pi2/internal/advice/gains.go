package advice

import (
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/pi2-aqm/pi2/controlplane/aqm"
	"github.com/pi2-aqm/pi2/controlplane/tune"
	"github.com/pi2-aqm/pi2/internal/units"
)

// pieGainShare is PIE's gains over PI2's for the same least margin (the PI2
// paper, section 4).
const pieGainShare = 1 / 2.5

// GainsQuestion is what `pi2 tune` is asked. A nil field was not given.
type GainsQuestion struct {
	Model                       string
	TypicalRTT, MaxRTT, Tupdate *time.Duration
	Alpha, Beta, Coupling       *float64
	ControlDelay                time.Duration
	// At is the probability at which to judge, in place of the whole range.
	At         *float64
	NoAutoTune bool
}

// Gains is the answer of `pi2 tune`.
type Gains struct {
	Alpha          float64 `json:"alpha"`
	Beta           float64 `json:"beta"`
	TupdateMS      float64 `json:"tupdate_ms"`
	TargetMS       float64 `json:"target_ms"`
	MaxRTTMS       float64 `json:"max_rtt_ms"`
	ControlDelayMS float64 `json:"control_delay_ms"`
	// Verdict is on the loop that was asked about, which is the first of Loops.
	Verdict
	Loops []Verdict `json:"loops"`
	// Recommended is the block to paste. It is nil if no gains are stable.
	Recommended *aqm.Config `json:"recommended"`

	reasons  []string
	question GainsQuestion
	config   aqm.Config
}

// Verdict is the stability of one loop.
type Verdict struct {
	Model tune.Model `json:"model"`
	Name  string     `json:"name"`
	Margins
	// Probability is where the gain margin holds.
	Probability       float64 `json:"probability"`
	MaxControlDelayMS float64 `json:"max_control_delay_ms"`
	// MaxStableRTTMS holds over the whole range of probabilities.
	MaxStableRTTMS float64 `json:"max_stable_rtt_ms"`

	loop tune.Loop
}

// Answer chooses whatever was not given, and analyses the loops. An error is a
// fault in the question.
func (q GainsQuestion) Answer() (*Gains, error) {
	q.Model = strings.ToLower(q.Model)
	if err := q.validate(); err != nil {
		return nil, err
	}
	config := q.resolve()
	if err := config.Validate(); err != nil {
		if q.TypicalRTT != nil || q.MaxRTT != nil {
			err = fmt.Errorf("%w (values left out are derived from --typical-rtt and --max-rtt)", err)
		}
		return nil, err
	}
	gains := &Gains{
		Alpha: config.Alpha, Beta: config.Beta,
		TupdateMS: units.Milliseconds(config.Tupdate), TargetMS: units.Milliseconds(config.Target),
		MaxRTTMS: units.Milliseconds(config.MaxRTT), ControlDelayMS: units.Milliseconds(q.ControlDelay),
		question: q, config: config,
	}
	for _, loop := range q.loops(config) {
		verdict, err := q.judge(loop, loopName(loop, config))
		if err != nil {
			return nil, err
		}
		gains.Loops = append(gains.Loops, verdict)
	}
	gains.Verdict = gains.Loops[0]
	gains.Recommended, gains.reasons = q.recommend(config)
	return gains, nil
}

func (q GainsQuestion) is(model tune.Model) bool { return q.Model == string(model) }

// validate refuses what resolve would take for "not given", or would ignore.
func (q GainsQuestion) validate() error {
	switch {
	case !q.is(tune.Reno) && !q.is(tune.Scalable) && !q.is(tune.PIE):
		return fmt.Errorf("--model must be reno, scalable or pie, not %q", q.Model)
	case q.TypicalRTT != nil && *q.TypicalRTT <= 0:
		return errors.New("--typical-rtt must be above zero")
	case q.MaxRTT != nil && *q.MaxRTT <= 0:
		return errors.New("--max-rtt must be above zero")
	case q.TypicalRTT != nil && q.MaxRTT != nil && *q.MaxRTT < *q.TypicalRTT:
		return errors.New("--max-rtt must not be less than --typical-rtt")
	case q.At != nil && !(*q.At > 0 && *q.At <= 1):
		return fmt.Errorf("--at must be a probability above 0 and at most 1, not %g", *q.At)
	case q.NoAutoTune && !q.is(tune.PIE):
		return errors.New("--no-auto-tune needs --model pie")
	case q.Coupling != nil && q.is(tune.PIE):
		return errors.New("--coupling has no meaning with --model pie")
	}
	return nil
}

func (q GainsQuestion) resolve() aqm.Config {
	config := aqm.Default(aqm.DualPI2)
	if q.is(tune.PIE) {
		config = aqm.Default(aqm.PIE)
		config.AutoTune = !q.NoAutoTune
	}
	if q.is(tune.Scalable) {
		// The paper's Scalable loop marks with the controller's output itself.
		config.CouplingFactor = 1
	}
	config.MaxRTT = tune.DefaultMaxRTT
	if q.TypicalRTT != nil || q.MaxRTT != nil {
		config = config.ForRTT(valueOr(q.TypicalRTT, 0), valueOr(q.MaxRTT, 0))
		if q.is(tune.PIE) {
			config.Alpha *= pieGainShare
			config.Beta *= pieGainShare
		}
	}
	if q.Tupdate != nil {
		// Alpha acts once an update, so this keeps the integral's rate.
		config.Alpha *= q.Tupdate.Seconds() / config.Tupdate.Seconds()
		config.Tupdate = *q.Tupdate
	}
	// Twelve digits remove floating-point rounding errors, and change no real value.
	config.Alpha = valueOr(q.Alpha, significant(config.Alpha, 12))
	config.Beta = valueOr(q.Beta, significant(config.Beta, 12))
	config.CouplingFactor = valueOr(q.Coupling, config.CouplingFactor)
	return config
}

// loops returns the loop that was asked about, followed by the other kind of flow's loop under the same gains.
func (q GainsQuestion) loops(config aqm.Config) []tune.Loop {
	loops := tune.Loops(config)
	switch {
	case q.is(tune.Scalable):
		loops[0], loops[1] = loops[1], loops[0]
	case q.is(tune.PIE):
		config.AutoTune = !config.AutoTune
		loops = append(loops, tune.Loops(config)...)
	}
	for i := range loops {
		loops[i].ControlDelay = q.ControlDelay
	}
	return loops
}

func (q GainsQuestion) judge(loop tune.Loop, name string) (Verdict, error) {
	analysis, err := loop.Worst()
	if q.At != nil {
		analysis, err = loop.At(*q.At)
	}
	if err != nil {
		return Verdict{}, err
	}
	maxRTT, err := loop.MaxRTT()
	return Verdict{
		Model: loop.Model, Name: name, Margins: marginsOf(analysis.Margins), Probability: analysis.Probability,
		MaxControlDelayMS: units.Milliseconds(analysis.MaxControlDelay), MaxStableRTTMS: units.Milliseconds(maxRTT),
		loop: loop,
	}, err
}

func loopName(loop tune.Loop, config aqm.Config) string {
	switch {
	case loop.Model == tune.Reno:
		return "Reno on PI2"
	case loop.Model == tune.Scalable:
		return fmt.Sprintf("Scalable on PI, k = %g", config.CouplingFactor)
	case loop.AutoTune != nil:
		return "Reno on PIE"
	}
	return "Reno on PIE, not auto-tuned"
}

func valueOr[T any](given *T, otherwise T) T {
	if given != nil {
		return *given
	}
	return otherwise
}
