package aqm

import (
	"encoding/json"
	"math"
	"reflect"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.yaml.in/yaml/v3"

	"github.com/pi2-aqm/pi2/internal/yamlfile"
)

const ms = time.Millisecond

func parse(t *testing.T, text string) Config {
	t.Helper()
	var c Config
	require.NoError(t, yamlfile.Unmarshal("f.yaml", []byte(text), &c))
	return c
}

func TestDualPI2DefaultsAreThoseOfLinux(t *testing.T) {
	c := parse(t, "{}")
	assert.Equal(t, DualPI2, c.Type)
	assert.Equal(t, []any{15 * ms, 16 * ms, 0.16, 3.2, 2.0}, []any{c.Target, c.Tupdate, c.Alpha, c.Beta, c.CouplingFactor})
	assert.Equal(t, []any{Threshold{Time: ms}, 10, 10000}, []any{c.StepThresh, c.ClassicProtection, c.Limit})
	assert.Equal(t, []bool{true, true, false, false}, []bool{c.DropOnOverload, c.L4S, c.AnyECT, c.QueueProtection})
}

func TestEveryTypeSurvivesYAMLAndJSON(t *testing.T) {
	configs := []Config{DefaultPIE(Paper), parse(t, "{typical_rtt: 7ms, dscp_to_l: [nqb, 0x2e], step_thresh: 3 packets, mtu: 9000}")}
	for _, name := range typeNames {
		configs = append(configs, Default(Type(name)))
	}
	for _, c := range configs {
		require.NoError(t, c.Validate())
		for _, codec := range []struct {
			marshal   func(any) ([]byte, error)
			unmarshal func([]byte, any) error
		}{{json.Marshal, json.Unmarshal}, {yaml.Marshal, yaml.Unmarshal}} {
			text, err := codec.marshal(c)
			require.NoError(t, err)
			var again Config
			require.NoError(t, codec.unmarshal(text, &again), "%s", text)
			assert.Equal(t, c, again, "%s", text)
		}
	}
}

func TestEveryKeyAppliesToSomeType(t *testing.T) {
	var used []string
	for _, name := range typeNames {
		used = append(used, Default(Type(name)).Keys()...)
	}
	slices.Sort(used)
	assert.ElementsMatch(t, yamlfile.KeysOf(reflect.TypeFor[Config]()), slices.Compact(used))
}

func TestRTTsGiveDefaultsThatExplicitKeysOverride(t *testing.T) {
	c := parse(t, "{max_rtt: 60ms, beta: 4Hz}")
	assert.Equal(t, []time.Duration{10 * ms, 10 * ms, 10 * ms}, []time.Duration{c.TypicalRTT, c.Target, c.Tupdate})
	assert.InDelta(t, 0.1*0.010/(0.06*0.06), c.Alpha, 1e-12)
	assert.Equal(t, 4.0, c.Beta)

	c = parse(t, "{typical_rtt: 50ms, max_rtt: 90ms}")
	assert.Equal(t, 30*ms, c.Tupdate)
	assert.InDelta(t, 0.3/0.09, c.Beta, 1e-12)
}

func TestAKeyOfAnotherTypeDrawsAWarningAndChangesNothing(t *testing.T) {
	doc, err := yamlfile.Parse("f.yaml", []byte("type: TailDrop\ntarget: 5ms\n"))
	require.NoError(t, err)
	var c Config
	require.NoError(t, doc.Decode(&c))
	assert.Equal(t, Default(TailDrop), c)
	assert.Equal(t, []string{"f.yaml:2: target: has no effect with this type"}, doc.Warnings())
}

func TestImpossibleValuesAreRefusedByKey(t *testing.T) {
	for text, want := range map[string]string{
		"type: dualpi":                             `f.yaml:1: type: "dualpi" is not known; did you mean "dualpi2"?`,
		"limit: 5\ntarget: 0":                      "f.yaml:2: target: must be from 1us to 10s, not 0s",
		"alpha: -1":                                "alpha: must be from 0",
		"{alpha: 0, beta: 0}":                      "cannot both be 0",
		"step_thresh: 5":                           "needs a unit",
		"{step_thresh: 5p, step_range: 1ms}":       "step_range: must be in the same unit",
		"classic_protection: 101%":                 "classic_protection: must be from 0 to 100",
		"{typical_rtt: 50ms, max_rtt: 10ms}":       "max_rtt: must not be less than typical_rtt",
		"{type: red, min_th: 500, max_th: 100}":    "max_th: must be greater than min_th",
		"{dscp_to_l: [45], dscp_to_c: [nqb]}":      "dscp_to_c: DSCP 45 is steered twice",
		"dscp_to_l: [64]":                          "is not a DSCP",
		"{overflow: true, drop_on_overload: true}": "overflow: contradicts drop_on_overload",
		"watchdog_updates: 1":                      "watchdog_updates: must be from 2",
		"taget: 5ms":                               `did you mean "target"?`,
	} {
		assert.ErrorContains(t, yamlfile.Unmarshal("f.yaml", []byte(text), new(Config)), want, text)
	}
	c := Default(DualPI2)
	c.Beta = math.NaN()
	assert.ErrorContains(t, c.Validate(), "beta")
	assert.ErrorContains(t, Config{}.Validate(), "type")
}

func TestTCOptionsMeanWhatTheyDoOnLinux(t *testing.T) {
	want := parse(t, "{target: 5ms, tupdate: 8ms, step_thresh: 4p, overflow: true, any_ect: true, limit: 500, classic_protection: 20}")
	for _, options := range []string{
		"target 5ms tupdate 8000 step_thresh 4pkt overflow any_ect limit 500 classic_protection 20 memlimit 1Mb no_split_gso",
		"tc qdisc replace dev eth0 root dualpi2 target 9ms target 5ms tupdate 8ms \\\n step_thresh 4p drop_on_overload overflow any_ect " +
			"limit 500 memlimit 1Mb classic_protection 20 no_split_gso",
		"qdisc dualpi2 8001: root refcnt 2 limit 500p memlimit 1Mb target 5ms tupdate 8ms alpha 0.16 beta 3.2 any_ect " +
			"coupling_factor 2 overflow step_thresh 4p no_split_gso classic_protection 20%",
	} {
		got, ignored, err := ParseTC(options)
		require.NoError(t, err, options)
		assert.Equal(t, want, got, options)
		assert.Equal(t, []string{"memlimit", "no_split_gso"}, ignored)
	}
}

func TestBadTCOptionsAreNamed(t *testing.T) {
	for options, want := range map[string]string{
		"traget 5ms":         `option "traget" is not known; did you mean "target"?`,
		"target":             "target needs a value",
		"limit 0":            "limit: must be from 1",
		"target 5ms alpha x": `alpha: "x" does not start with a number`,
	} {
		_, _, err := ParseTC(options)
		assert.ErrorContains(t, err, want)
	}
}
