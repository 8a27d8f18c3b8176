package controlplane

import (
	"encoding/json"
	"maps"
	"os"
	"os/exec"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/santhosh-tekuri/jsonschema/v6"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.yaml.in/yaml/v3"

	"github.com/pi2-aqm/pi2/controlplane/aqm"
	"github.com/pi2-aqm/pi2/controlplane/internal/health"
	"github.com/pi2-aqm/pi2/internal/testenv"
	"github.com/pi2-aqm/pi2/internal/yamlfile"
)

func readText(t *testing.T, path string) string {
	data, err := os.ReadFile(path)
	require.NoError(t, err)
	return string(data)
}

var metricName = regexp.MustCompile(`\bpi2_[a-z_]+`)

// families returns the names of the metrics.
func families() (names []string) {
	descriptions := make(chan *prometheus.Desc, 1000)
	new(Controller).Collector().Describe(descriptions)
	close(descriptions)
	for description := range descriptions {
		names = append(names, metricName.FindString(description.String()))
	}
	return names
}

func TestTheDashboardAndTheAlertsUseOnlyRealMetrics(t *testing.T) {
	for _, path := range []string{"../deploy/grafana/pi2.json", "../deploy/prometheus/alerts.yaml"} {
		text := readText(t, path)
		require.NoError(t, yaml.Unmarshal([]byte(text), new(any)), path)
		used := metricName.FindAllString(regexp.MustCompile(`_seconds_(bucket|sum|count)\b`).ReplaceAllString(text, "_seconds"), -1)
		require.NotEmpty(t, used, path)
		assert.Subset(t, families(), used, path)
	}
}

func TestTheAlertsFireWhenTheyShould(t *testing.T) {
	output, err := exec.Command(testenv.Tool(t, "promtool", "promtool"), "test", "rules", "testdata/alerts_test.yaml").CombinedOutput()
	assert.NoError(t, err, "%s", output)
}

func TestTheManualListsEveryMetric(t *testing.T) {
	listed := metricName.FindAllString(readText(t, "../docs/operations.md"), -1)
	assert.Subset(t, listed, families())
}

func TestTheManualListsEveryCause(t *testing.T) {
	manual := readText(t, "../docs/operations.md")
	for _, c := range health.Causes {
		row := "| `" + c.Name + "` | " + map[bool]string{true: "yes |", false: "|"}[c.Critical]
		assert.True(t, strings.Contains(manual, row), row)
	}
}

// keysByDefinition gives the keys that the loader takes, by their place in the schema.
var keysByDefinition = map[string][]string{
	"":       yamlfile.KeysOf(reflect.TypeFor[configFile]()),
	"switch": yamlfile.KeysOf(reflect.TypeFor[switchEntry]()),
	"port":   yamlfile.KeysOf(reflect.TypeFor[portEntry]()),
	"tls":    yamlfile.KeysOf(reflect.TypeFor[TLS]()),
	"aqm":    append(yamlfile.KeysOf(reflect.TypeFor[aqm.Config]()), "overflow", "l4s_ect", "plain"),
}

func TestTheManualListsEveryKey(t *testing.T) {
	manual := readText(t, "../docs/configuration.md")
	for _, key := range slices.Concat(slices.Collect(maps.Values(keysByDefinition))...) {
		assert.True(t, strings.Contains(manual, "`"+key+"`"), key)
	}
}

const schemaPath = "../deploy/pi2.schema.json"

func TestTheSchemaHasExactlyTheKeysThatAreRead(t *testing.T) {
	type schema struct {
		Properties  map[string]any
		AnyOf       []schema
		Definitions map[string]schema
	}
	var root schema
	require.NoError(t, json.Unmarshal([]byte(readText(t, schemaPath)), &root))
	root.Definitions[""] = root
	for name, keys := range keysByDefinition {
		definition := root.Definitions[name]
		alternatives := definition.AnyOf
		if len(alternatives) > 0 {
			definition = alternatives[len(alternatives)-1]
		}
		assert.ElementsMatch(t, keys, slices.Collect(maps.Keys(definition.Properties)), name)
	}
}

func TestTheSchemaTakesGoodFilesAndRefusesBadOnes(t *testing.T) {
	schema, err := jsonschema.NewCompiler().Compile(schemaPath)
	require.NoError(t, err)
	validate := func(text string) error {
		var value any
		require.NoError(t, yaml.Unmarshal([]byte(text), &value))
		return schema.Validate(value)
	}
	for _, path := range []string{"../deploy/pi2.yaml", "testdata/version1.yaml"} {
		config, _, err := LoadConfig(path)
		require.NoError(t, err)
		resolved, err := yamlfile.Marshal(config)
		require.NoError(t, err)
		assert.NoError(t, validate(readText(t, path)), path)
		assert.NoError(t, validate(string(resolved)), path)
	}
	const good = "switches: [{target: 'localhost:9559', ports: [1]}]\n"
	require.NoError(t, validate(good))
	for _, fault := range []string{"aqm: {taget: 5ms}", "aqm: {target: 5}", "aqm: codel", "rate: '40'", "pipeline: force"} {
		assert.Error(t, validate(good+fault), fault)
	}
}
