package chart

import (
	"encoding/xml"
	"errors"
	"io"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/plot/vg"
)

// labels returns the text in an SVG document, which must be well formed.
func labels(t *testing.T, svg string) []string {
	t.Helper()
	var found []string
	decoder := xml.NewDecoder(strings.NewReader(svg))
	for {
		token, err := decoder.Token()
		if errors.Is(err, io.EOF) {
			return found
		}
		require.NoError(t, err)
		if text, ok := token.(xml.CharData); ok && strings.TrimSpace(string(text)) != "" {
			found = append(found, string(text))
		}
	}
}

func svgOf(c Chart) string { return Figure{Charts: []Chart{c}}.SVG() }

func TestMarkupInALabelStaysText(t *testing.T) {
	const text = `<b a="1">&'</b>`
	found := labels(t, svgOf(Chart{
		Title:  "title " + text,
		X:      Axis{Label: "axis " + text, Names: []string{"<i>&"}},
		Series: []Series{{Name: "series " + text, Points: []Point{{0, 1}}}, {Name: "bell\a\nline"}},
	}))
	assert.Subset(t, found, []string{"title " + text, "axis " + text, "series " + text, "<i>&", "bell  line"})
}

func TestAnyDataGivesAWellFormedPlot(t *testing.T) {
	values := []float64{0, 1, -1, 1 + 1e-15, 1e-29, 1e-300, 5e-324, 1e29, -1e29, 1e308, math.NaN(), math.Inf(1), math.Inf(-1)}
	random := rand.New(rand.NewPCG(1, 1))
	value := func() float64 { return values[random.IntN(len(values))] }
	axis := func() Axis { return Axis{Log: random.IntN(2) == 0, Tight: random.IntN(2) == 0} }
	for range 300 {
		chart := Chart{X: axis(), Y: axis(), Guides: []Guide{{"guide", value()}}, Shade: Span{"shade", value(), value()}}
		series := Series{Name: "series", Style: Style(random.IntN(5))}
		for range random.IntN(5) {
			series.Points = append(series.Points, Point{value(), value()})
		}
		chart.Series = []Series{series}
		svg := svgOf(chart)
		require.Contains(t, labels(t, svg), "series")
		require.NotRegexp(t, "NaN|Inf", svg, "%+v", chart)
	}
}

func TestTicksAreRoundNumbersThatCoverTheData(t *testing.T) {
	for want, test := range map[string]struct {
		axis Axis
		data extent
	}{
		"0 5 10 15 20 25":     {Axis{}, extent{3, 21.7}},
		"0 0.1 0.2 0.3 0.4":   {Axis{}, extent{0.1, 0.35}},
		"-20 -10 0 10 20":     {Axis{}, extent{-17, 18}},
		"0.1 1 10 100 1000":   {Axis{Log: true}, extent{0.3, 310}},
		"10 20 50 100":        {Axis{Log: true}, extent{12, 80}},
		"0.1% 1% 10% 100%":    {Axis{Log: true, Floor: 1e-3, Format: Percent}, extent{1e-9, 1}},
		"0 0.2 0.4 0.6 0.8 1": {Axis{}, emptyExtent()},
	} {
		var got []string
		for _, tick := range test.axis.ticks(test.axis.fit(test.data)) {
			if !tick.IsMinor() {
				got = append(got, tick.Label)
			}
		}
		assert.Equal(t, want, strings.Join(got, " "))
	}
}

func TestThinningKeepsEveryPeak(t *testing.T) {
	run := make([]vg.Point, 100_000)
	for i := range run {
		run[i] = vg.Point{X: vg.Length(i) / 1000, Y: 5}
	}
	run[12_345].Y, run[12_346].Y = 90, 1
	kept := thin(run)
	assert.LessOrEqual(t, len(kept), 200)
	assert.Subset(t, kept, run[12_345:12_347])
}

func TestChartsSideBySideShareTheirRange(t *testing.T) {
	charts := []Chart{{Series: []Series{{Points: []Point{{0, 1}}}}}, {}, {Series: []Series{{Points: []Point{{0, 240}}}}}}
	ShareY(charts)
	for _, chart := range charts {
		assert.Contains(t, labels(t, svgOf(chart)), "250")
	}
}

func TestNumbersHaveThreeDigitsAndNoExponent(t *testing.T) {
	for want, value := range map[string]float64{
		"0": 0, "0.000123": 0.0001234, "1.5": 1.5, "15.3": 15.26, "100": 99.97, "123457": 123456.7, "-2.5": -2.5, "–": math.NaN(),
	} {
		assert.Equal(t, want, Number(value))
	}
}
