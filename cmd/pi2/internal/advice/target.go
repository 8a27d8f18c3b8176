package advice

import (
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/pi2-aqm/pi2/controlplane/aqm"
	"github.com/pi2-aqm/pi2/controlplane/tune"
	"github.com/pi2-aqm/pi2/internal/chart"
	"github.com/pi2-aqm/pi2/internal/units"
)

// TargetQuestion is what `pi2 tune target` is asked.
type TargetQuestion struct {
	TypicalRTT time.Duration
	Safety     float64
	CC         string
	// Rate, if given, is that of a lone flow whose sawtooth is to be described.
	Rate       *units.Rate
	PacketSize units.Size
}

// Target is the answer of `pi2 tune target`.
type Target struct {
	TargetMS     float64      `json:"target_ms"`
	TypicalRTTMS float64      `json:"typical_rtt_ms"`
	Safety       float64      `json:"safety"`
	CC           tune.Traffic `json:"cc"`
	Geometry     float64      `json:"geometry_factor"`
	LoadedRTTMS  float64      `json:"loaded_rtt_ms"`
	// SwitchOverMbps is the rate above which Cubic leaves its Reno-friendly mode.
	SwitchOverMbps float64 `json:"switch_over_mbps"`
	*AtRate

	target, typicalRTT time.Duration
}

// AtRate describes a lone flow at the rate that was given.
type AtRate struct {
	RateMbps        float64      `json:"rate_mbps"`
	CubicMode       tune.Traffic `json:"cubic_mode"`
	SwitchOverRTTMS float64      `json:"switch_over_rtt_ms"`
	RecoveryMS      float64      `json:"recovery_ms"`
}

// Answer chooses the target. An error is a fault in the question.
func (q TargetQuestion) Answer() (*Target, error) {
	if q.TypicalRTT <= 0 {
		return nil, errors.New("--typical-rtt must be above zero")
	}
	if err := checkLink(q.Rate, q.PacketSize); err != nil {
		return nil, err
	}
	traffic := tune.Traffic(strings.ToLower(q.CC))
	target, err := tune.Target(q.TypicalRTT, q.Safety, traffic)
	if err != nil {
		return nil, err
	}
	geometry, _ := traffic.Geometry() // Target has checked the name
	sawtooth, err := tune.NewSawtooth(q.TypicalRTT, target)
	if err != nil {
		return nil, err
	}
	packetBits := 8 * float64(q.PacketSize)
	answer := &Target{
		TargetMS: units.Milliseconds(target), TypicalRTTMS: units.Milliseconds(q.TypicalRTT),
		Safety: q.Safety, CC: traffic, Geometry: geometry,
		LoadedRTTMS:    units.Milliseconds(sawtooth.MeanRTT()),
		SwitchOverMbps: sawtooth.SwitchOverRate() * packetBits / float64(units.Mbit),
		target:         target, typicalRTT: q.TypicalRTT,
	}
	if q.Rate != nil {
		packetRate := float64(*q.Rate) / packetBits
		answer.AtRate = &AtRate{
			RateMbps: float64(*q.Rate / units.Mbit), CubicMode: tune.TrafficCReno,
			SwitchOverRTTMS: units.Milliseconds(tune.SwitchOverRTT(packetRate)),
			RecoveryMS:      units.Milliseconds(sawtooth.Recovery(traffic, packetRate)),
		}
		if packetRate > sawtooth.SwitchOverRate() {
			answer.CubicMode = tune.TrafficCubic
		}
	}
	return answer, nil
}

func checkLink(rate *units.Rate, packetSize units.Size) error {
	const smallestPacket, largestPacket = 20, 65535
	switch {
	case rate != nil && *rate <= 0:
		return errors.New("--rate must be above zero")
	case packetSize < smallestPacket || packetSize > largestPacket:
		return fmt.Errorf("--packet-size must be from %d to %d bytes, not %d", smallestPacket, largestPacket, packetSize)
	}
	return nil
}

// Text returns the answer for a terminal. It ends with the block to paste.
func (t *Target) Text() string {
	milliseconds := func(value float64) string { return rounded(time.Duration(value*float64(time.Millisecond)), 3) }
	headline := fmt.Sprintf("Target %s = geometry factor %.2f (%s) × safety %g × typical RTT %s.",
		rounded(t.target, 3), t.Geometry, t.CC, t.Safety, milliseconds(t.TypicalRTTMS))
	rows := [][]chart.Cell{
		chart.Row("A lone flow fills the link", "up to a base RTT of "+milliseconds(t.Safety*t.TypicalRTTMS)),
		chart.Row("Typical RTT under load", milliseconds(t.LoadedRTTMS)),
		chart.Row("Cubic is in its Reno mode", "up to "+chart.Number(t.SwitchOverMbps)+" Mb/s at that RTT"),
	}
	if t.AtRate != nil {
		rate := chart.Number(t.RateMbps) + " Mb/s"
		rows = append(rows,
			chart.Row("", fmt.Sprintf("up to an RTT of %s at %s", milliseconds(t.SwitchOverRTTMS), rate)),
			chart.Row("Recovery from one loss", fmt.Sprintf("%s at %s", milliseconds(t.RecoveryMS), rate)))
	}
	config := aqm.Default(aqm.DualPI2)
	config.Target = t.target
	reasons := share(&config, t.typicalRTT)
	paste := block(append([]string{"target", rounded(config.Target, 3)}, sharingKeys(config)...)...)
	// So short a queue needs gains to match.
	if t.target < leastTarget {
		if gains, err := (GainsQuestion{Model: string(tune.Reno), TypicalRTT: &t.typicalRTT}).Answer(); err == nil {
			reasons, paste = gains.reasons, gains.block()
		}
	}
	return paragraphs(headline, aligned(chart.Table{Rows: rows}), strings.Join(reasons, "\n"), paste)
}
