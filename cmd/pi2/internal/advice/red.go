package advice

import (
	"errors"
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/pi2-aqm/pi2/controlplane/aqm"
	"github.com/pi2-aqm/pi2/controlplane/tune"
	"github.com/pi2-aqm/pi2/internal/chart"
	"github.com/pi2-aqm/pi2/internal/units"
)

// REDQuestion is what `pi2 tune red` is asked.
type REDQuestion struct {
	Rate         units.Rate
	PacketSize   units.Size
	MaxRTT       time.Duration
	MinFlows     int
	MinTh, MaxTh int
	// K is zero for the least that is allowed.
	K float64
}

// RED is the answer of `pi2 tune red`.
type RED struct {
	LRed float64 `json:"l_red"`
	K    float64 `json:"k"`
	MaxP float64 `json:"max_p"`
	Wq   float64 `json:"w_q"`
	Margins
	PacketRate float64 `json:"packets_per_second"`
	MeanQueue  float64 `json:"mean_queue_packets"`

	question REDQuestion
	design   tune.REDDesign
}

// Answer designs RED. An error is a fault in the question.
func (q REDQuestion) Answer() (*RED, error) {
	if err := q.validate(); err != nil {
		return nil, err
	}
	packetRate := float64(q.Rate) / (8 * float64(q.PacketSize))
	design, err := tune.RED{
		PacketRate: packetRate, MaxRTT: q.MaxRTT, MinFlows: q.MinFlows,
		MinTh: float64(q.MinTh), MaxTh: float64(q.MaxTh), K: q.K,
	}.Design()
	if err != nil {
		return nil, err
	}
	return &RED{
		LRed: design.LRed, K: design.K, MaxP: design.MaxP, Wq: design.Wq, Margins: marginsOf(design.Margins),
		PacketRate: packetRate, MeanQueue: design.MeanQueue,
		question: q, design: design,
	}, nil
}

// validate names the flags; package tune would name its own fields.
func (q REDQuestion) validate() error {
	switch {
	case q.MaxRTT <= 0:
		return errors.New("--max-rtt must be above zero")
	case q.MinFlows < 1:
		return fmt.Errorf("--min-flows must be at least 1, not %d", q.MinFlows)
	case q.MinTh < 0:
		return fmt.Errorf("--min-th must not be negative, but is %d", q.MinTh)
	case q.MaxTh <= q.MinTh:
		return fmt.Errorf("--max-th (%d) must be above --min-th (%d)", q.MaxTh, q.MinTh)
	}
	return checkLink(&q.Rate, q.PacketSize)
}

// Text returns the answer for a terminal. It ends with the block to paste.
func (r *RED) Text() string {
	return paragraphs(r.headline(), aligned(r.table()), strings.Join(r.notes(), "\n"), r.block())
}

// Page returns the answer with its Bode diagram.
func (r *RED) Page() chart.Page {
	figure := bodeFigure([]string{"K = " + chart.Number(r.K)}, [][]tune.BodePoint{r.design.Bode()},
		"The loop at the fewest flows and the longest RTT.")
	return chart.Page{
		Title:   "RED for Scalable TCP",
		Lead:    r.notes(),
		Verdict: chart.Cell{Text: r.headline(), Tone: r.tone()},
		Sections: []chart.Section{
			{Title: "Design", Figures: []chart.Figure{figure}, Tables: []chart.Table{r.table()}},
			{Title: "Configuration", Listing: r.block()},
		},
	}
}

func (r *RED) headline() string {
	return fmt.Sprintf("Stable from %d flows and up to an RTT of %s: gain margin %s, phase margin %s.",
		r.question.MinFlows, rounded(r.question.MaxRTT, 4), r.gain(), r.phase())
}

func (r *RED) table() chart.Table {
	return chart.Table{Labels: 2, Rows: [][]chart.Cell{
		chart.Row("Capacity", chart.Number(r.PacketRate)+" packets/s"),
		chart.Row("Slope, L_red", fmt.Sprintf("%.4g per packet", r.LRed)),
		chart.Row("Filter bandwidth, K", fmt.Sprintf("%.4g rad/s", r.K)),
		chart.Row("Mean queue", fmt.Sprintf("%s packets with %d flows", chart.Number(r.MeanQueue), r.question.MinFlows)),
	}}
}

func (r *RED) config() aqm.Config {
	config := aqm.Default(aqm.RED)
	config.MinTh, config.MaxTh, config.MaxP, config.Weight = r.question.MinTh, r.question.MaxTh, r.MaxP, r.Wq
	config.Limit = max(config.Limit, config.MaxTh)
	return config
}

func (r *RED) notes() []string {
	var notes []string
	if r.MeanQueue > float64(r.question.MaxTh) {
		notes = append(notes, fmt.Sprintf("The ramp ends before it holds these flows: raise --max-th above %.0f.", r.MeanQueue))
	}
	if err := r.config().Validate(); err != nil {
		notes = append(notes, fmt.Sprintf("pi2's own RED cannot run this design: %v.", err))
	}
	return notes
}

func (r *RED) block() string {
	config := r.config()
	return block(
		"type", string(config.Type),
		"min_th", strconv.Itoa(config.MinTh),
		"max_th", strconv.Itoa(config.MaxTh),
		"max_p", decimal(config.MaxP),
		"w_q", decimal(config.Weight),
		"limit", strconv.Itoa(config.Limit),
	)
}
