package yamlfile

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

type sample struct {
	Version int    `yaml:"version,omitempty"`
	Name    string `yaml:"name,omitempty"`
	Link    struct {
		Rate    float64       `yaml:"rate" unit:"rate"`
		BaseRTT time.Duration `yaml:"base_rtt"`
	} `yaml:"link"`
	Flows  []sampleFlow `yaml:"flows,omitempty"`
	Seed   uint64       `yaml:"seed,omitempty"`
	Share  int          `yaml:"share,omitempty" unit:"percent"`
	Expect Map[string]  `yaml:"expect,omitempty"`
}

type sampleFlow struct {
	CC    string `yaml:"cc,required" enum:"cubic,prague"`
	Count int    `yaml:"count,omitempty"`
	ECN   bool   `yaml:"ecn,omitempty"`
}

const clean = `# café
link:
  rate: 40mbit
  base_rtt: 250µs
flows:
  - {cc: prague, count: 2}
  - cc: cubic
    ecn: true
expect:
  queues.l.p99: "< 2"
  a: "> 1"
`

func cleanValue() sample {
	value := sample{
		Flows:  []sampleFlow{{CC: "prague", Count: 2}, {CC: "cubic", ECN: true}},
		Expect: Map[string]{{"queues.l.p99", "< 2"}, {"a", "> 1"}},
	}
	value.Link.Rate, value.Link.BaseRTT = 40e6, 250*time.Microsecond
	return value
}

func decode(text string, sets ...string) (value sample, err error) {
	doc, err := Parse("f.yaml", []byte(text))
	for i := 0; err == nil && i < len(sets); i++ {
		err = doc.Set(sets[i])
	}
	if err == nil {
		err = doc.Decode(&value)
	}
	return value, err
}

func TestFilesAsPeopleSaveThemReadTheSame(t *testing.T) {
	encoded := func(e encoding.Encoding) string {
		text, err := e.NewEncoder().String(clean)
		require.NoError(t, err)
		return text
	}
	for name, text := range map[string]string{
		"clean":                clean,
		"byte-order mark":      "\ufeff" + clean,
		"UTF-16LE":             encoded(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM)),
		"UTF-16BE":             encoded(unicode.UTF16(unicode.BigEndian, unicode.UseBOM)),
		"UTF-16LE, unmarked":   encoded(unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)),
		"UTF-16BE, unmarked":   encoded(unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)),
		"UTF-32LE":             encoded(utf32.UTF32(utf32.LittleEndian, utf32.UseBOM)),
		"Windows-1252":         encoded(charmap.Windows1252),
		"Shift JIS comment":    "# \x93\xfa\x96\x7b\n" + clean,
		"no-break spaces":      strings.ReplaceAll(strings.ReplaceAll(clean, "  ", "\u00a0\u00a0"), ": ", ":\u00a0"),
		"CRLF":                 strings.ReplaceAll(clean, "\n", "\r\n"),
		"CR":                   strings.ReplaceAll(clean, "\n", "\r"),
		"Ctrl-Z at the end":    clean + "\x1a",
		"document markers":     "---\n" + clean + "---\n",
		"tabs around comments": strings.Replace(clean, "flows:\n", "\t\n\t# note\nflows:\t# note\n", 1),
		"letter case":          strings.NewReplacer("link", "Link", "base_rtt", "Base-RTT", "prague", "PRAGUE", "true", "Yes").Replace(clean),
		"aliases":              strings.Replace(clean, "{cc: prague, count: 2}\n  - cc: cubic", "&first {cc: prague, count: 2}\n  - <<: *first\n    count: 0\n    cc: cubic", 1),
		"JSON": "{\n\t\"link\"\n: {\"rate\": \"40Mb\\/s\", \"base_rtt\": \"250\\u00b5s\"}, \"name\": null,\n" +
			`"flows": [{"cc": "prague", "count": 2.0}, {"cc": "cubic", "ecn": true}], "expect": {"queues.l.p99": "< 2", "a": "> 1"}}`,
	} {
		value, err := decode(text)
		require.NoError(t, err, name)
		assert.Equal(t, cleanValue(), value, name)
	}
}

func TestFaultsNameFileLineAndKey(t *testing.T) {
	for text, want := range map[string]string{
		"link:\n  rate: 1mbit\n\tbase_rtt: 1ms\n": "f.yaml:3: base_rtt: indented with a tab; YAML takes only spaces",
		"flows:\n\t- cc: cubic\n":                 "f.yaml:2: cc: indented with a tab; YAML takes only spaces",
		"link:\n\trate: 1mbit\n":                  "f.yaml:2: rate: indented with a tab; YAML takes only spaces",
		"link:\n  rate: 1mbit\n  Rate: 2mbit\n":   "f.yaml:3: link.Rate: duplicate key; it is already set on line 2",
		"{\"seed\": 1,\n\"seed\": 2}":             "f.yaml:2: seed: duplicate key; it is already set on line 1",
		"seed: 1\nlink:\n  rtae: 1mbit\n":         `f.yaml:3: link.rtae: unknown key; did you mean "rate"?`,
		"link: {colour: red}":                     "f.yaml:1: link.colour: unknown key; expected one of rate, base_rtt",
		"link: {rate:1mbit}":                      "f.yaml:1: link.rate:1mbit: unknown key; write a colon and a space between a key and its value",
		"link:\n  base_rtt: 10\n":                 `f.yaml:2: link.base_rtt: "10" needs a unit, as in 10ms, 250us or 1.5s`,
		"flows:\n- cc: cubic\n- cc: prage\n":      `f.yaml:3: flows.1.cc: "prage" is not known; did you mean "prague"?`,
		"flows:\n- count: 1\n":                    "f.yaml:2: flows.0.cc: this key is required",
		"flows:\n- {cc: cubic, count: 1.5}\n":     `f.yaml:2: flows.0.count: expected a whole number, found "1.5"`,
		"flows:\n- {cc: cubic, ecn: maybe}\n":     `f.yaml:2: flows.0.ecn: expected true or false, found "maybe"`,
		"flows:\n-\n":                             "f.yaml:2: flows.0: this item of the list is empty",
		"seed: -1":                                `f.yaml:1: seed: "-1" is negative`,
		"share: 0.1":                              `f.yaml:1: share: expected a whole percentage such as 10%, found "0.1"`,
		"link: [1]":                               "f.yaml:1: link: expected keys and values, found a list",
		"seed: 1\nname: caf\xe9\n":                "f.yaml:2: name: the value is in an unknown code page; save the file as UTF-8",
		"seed: 1\n---\nseed: 2\n":                 "f.yaml:2: a second document starts here; a file holds only one",
		"seed: 1\nname: a: b\n":                   "f.yaml:2: not valid YAML near \"name: a: b\": mapping values are not allowed in this context",
		"seed: 1\nlink: {rate: 1mbit\nname: a\n":  "f.yaml:2: not valid YAML near \"link: {rate: 1mbit\": did not find expected ',' or '}'",
		"seed: 1\nname: \x07\n":                   "f.yaml:2: control character U+0007; is this a text file?",
		"\"\\e[2J\": 1":                           `f.yaml:1: "\x1b[2J": unknown key; expected one of version, name, link, flows, seed, share, expect`,
		"# nothing\n":                             "f.yaml: the file is empty",
	} {
		_, err := decode(text)
		assert.EqualError(t, err, want, "%q", text)
	}
}

func TestOversizedInputIsRefusedByItsLimit(t *testing.T) {
	bomb := "a0: &a0 [x, x, x, x, x, x, x, x, x]\n"
	for i := 1; i < 12; i++ {
		bomb += fmt.Sprintf("a%d: &a%[1]d [%s]\n", i, strings.Repeat(fmt.Sprintf("*a%d,", i-1), 9))
	}
	for name, c := range map[string]struct{ text, want string }{
		"size":         {strings.Repeat("#", MaxBytes+1), "limit of 1 MiB"},
		"nesting":      {"a: " + strings.Repeat("[", 100) + strings.Repeat("]", 100), "limit of 32 levels"},
		"JSON nesting": {strings.Repeat("[", 100) + strings.Repeat("]", 100), "limit of 32 levels"},
		"open nesting": {strings.Repeat("[", MaxBytes), "limit of 32 levels"},
		"alias bomb":   {bomb, "counting what aliases repeat"},
		"alias cycle":  {"a: &a [*a]", "limit of 32 levels"},
	} {
		_, err := Parse("f.yaml", []byte(c.text))
		assert.ErrorContains(t, err, c.want, name)
	}
}

func TestLoadStopsReadingAtTheLimit(t *testing.T) {
	path := filepath.Join(t.TempDir(), "huge.yaml")
	require.NoError(t, os.WriteFile(path, nil, 0o600))
	require.NoError(t, os.Truncate(path, 8<<30))
	_, err := Load(path)
	assert.ErrorContains(t, err, "limit of 1 MiB")
}

func TestScalarsAreReadByTheirFieldAndNotByYAML(t *testing.T) {
	value, err := decode("name: no\nseed: 18446744073709551615\nshare: 010")
	require.NoError(t, err)
	assert.Equal(t, sample{Name: "no", Seed: 1<<64 - 1, Share: 10}, value)
}

func TestSetOverridesAddsAndReachesIntoLists(t *testing.T) {
	value, err := decode(clean, "link.rate=1gbit", "seed=7", "flows[1].count=3", "flows.*.ecn=false", "expect.queues.l.p99=> 0.5")
	require.NoError(t, err)
	assert.Equal(t, 1e9, value.Link.Rate)
	assert.Equal(t, uint64(7), value.Seed)
	assert.Equal(t, []sampleFlow{{CC: "prague", Count: 2}, {CC: "cubic", Count: 3}}, value.Flows)
	assert.Equal(t, Map[string]{{"queues.l.p99", "> 0.5"}, {"a", "> 1"}}, value.Expect)
}

func TestSetLeavesAloneWhatAnAliasCopied(t *testing.T) {
	value, err := decode("flows: [&f {cc: cubic}, *f]", "flows.0.cc=prague")
	require.NoError(t, err)
	assert.Equal(t, []sampleFlow{{CC: "prague"}, {CC: "cubic"}}, value.Flows)
}

func TestABadSetIsBlamedOnItsArgument(t *testing.T) {
	for set, want := range map[string]string{
		"link.rate=40":    `--set link.rate=40: link.rate: "40" needs a unit`,
		"link.rat=1mbit":  `--set link.rat=1mbit: link.rat: unknown key; did you mean "rate"?`,
		"flows.2.count=1": "--set flows.2.count=1: flows.2.count: the list has 2 items",
		"link.rate.x=1":   `"40mbit" is a single value`,
		"link..rate=1":    "is not a path of keys",
		"seed":            "--set seed: expected KEY=VALUE",
	} {
		_, err := decode(clean, set)
		assert.ErrorContains(t, err, want)
	}
}

func TestLocateGivesAValidationErrorItsLine(t *testing.T) {
	doc, err := Parse("f.yaml", []byte(clean))
	require.NoError(t, err)
	assert.EqualError(t, doc.Locate(Within("flows.1", Invalid("ecn", "no"))), "f.yaml:8: flows.1.ecn: no")
	assert.EqualError(t, doc.Locate(Invalid("flows.1.count", "absent")), "f.yaml:7: flows.1.count: absent")
	assert.NoError(t, doc.Locate(nil))
}

func TestANewerFormatIsRefusedBeforeItsNewKeys(t *testing.T) {
	doc, err := Parse("f.yaml", []byte("novelty: 1\nversion: 2\n"))
	require.NoError(t, err)
	assert.ErrorContains(t, doc.CheckVersion(1), "f.yaml:2: version: format 2 is newer")
	assert.NoError(t, doc.CheckVersion(2))
}

func FuzzWhatIsAcceptedSurvivesBeingWritten(f *testing.F) {
	for _, seed := range []string{clean, "\xff\xfea\x00:\x00", `{"name": "null"}`, "name: '1e3'", "a: &a [*a]", "<<: [{seed: 1}]", "? [a]: b"} {
		f.Add([]byte(seed), "seed=1")
	}
	f.Fuzz(func(t *testing.T, data []byte, set string) {
		value, err := decode(string(data), set)
		if err != nil {
			require.NotContains(t, err.Error(), "\x1b")
			return
		}
		for _, marshal := range []func(any) ([]byte, error){Marshal, MarshalJSON} {
			text, err := marshal(value)
			require.NoError(t, err)
			again, err := decode(string(text))
			require.NoError(t, err, "%s", text)
			require.Equal(t, value, again, "%s", text)
		}
	})
}
