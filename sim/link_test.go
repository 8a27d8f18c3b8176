package sim

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pi2-aqm/pi2/sim/result"
	"github.com/pi2-aqm/pi2/sim/scenario"
)

func assertHolds(t *testing.T, text string, options Options, sets ...string) []*result.Result {
	t.Helper()
	file, err := scenario.Parse("link", []byte(text), sets...)
	require.NoError(t, err)
	results, err := Sweep(t.Context(), file.Runs, options)
	require.NoError(t, err)
	for _, r := range results {
		assert.Empty(t, r.Misses(), r.Scenario.Label())
	}
	return results
}

const fade = `
link: {rate: 10mbit, rtt: 20ms, steps: [{at: 200ms, rate: 1kbit}, {at: 220ms, rate: 10mbit}]}
aqm: taildrop
flows: {cc: cbr, rate: 5mbit}
duration: 1s
sweep: {link.steps.0.rate: [0, 1kbit, 100kbit]}
expect: {queues.c.delay_ms.max: 15 to 22, throughput_mbps: "> 4.9"}
`

func TestAFadeHoldsPacketsOnlyWhileItLasts(t *testing.T) {
	assertHolds(t, fade, Options{})
	assertHolds(t, fade, Options{}, "aqm=codel")
}

func TestALinkCarriesWhatItsTraceAllowsAndNoMore(t *testing.T) {
	path := filepath.Join(t.TempDir(), "cell.csv")
	require.NoError(t, os.WriteFile(path, []byte("time (s),rate (Mb/s)\n0,10\n1,0\n1.5,2\n2.5,0\n"), 0o644))
	results := assertHolds(t, `
link: {rtt: 20ms}
aqm: taildrop
flows: {cc: cbr, rate: 20mbit}
duration: 3s
windows: [{name: out, from: 1s, to: 1.5s}, {name: slow, from: 1.5s, to: 2.5s}]
expect: {utilization: 1 +- 0.002, windows.out.throughput_mbps: 0, windows.out.utilization: 0, windows.slow.throughput_mbps: 2 +- 1%}
`, Options{}, "link.trace="+path)
	assert.Equal(t, []float64{10, 0, 2}, []float64{results[0].Series.Link[9], results[0].Series.Link[10], results[0].Series.Link[15]})
}

func TestALinesOverheadTakesItsShareOfTheRate(t *testing.T) {
	for keys, share := range map[string]float64{
		"overhead: 18, mpu: 128": 100.0 / 128, "overhead: 40, framing: atm": 100.0 / 159, "overhead: 28, framing: PTM": 100.0 / 130,
	} {
		text := "{link: {rate: 1mbit, rtt: 5ms, " + keys + "}, flows: {cc: cbr, rate: 2mbit, packet_size: 100}, duration: 2s, warmup: 1s}"
		for _, r := range assertHolds(t, text, Options{}) {
			assert.InDelta(t, share, r.Throughput, 1e-4, keys)
			assert.InDelta(t, 1, r.Utilization, 1e-4, keys)
		}
	}
}

func TestTheSimulatorRefusesBBRByName(t *testing.T) {
	file, err := scenario.Parse("bbr", []byte("link: {rate: 1mbit, rtt: 1ms}\nflows: {cc: bbr}"))
	require.NoError(t, err)
	assert.ErrorContains(t, Check(file.Runs[0], Options{}), "no model of bbr")
}
