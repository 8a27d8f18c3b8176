package scenario

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"regexp"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/pi2-aqm/pi2/internal/units"
	"github.com/pi2-aqm/pi2/internal/yamlfile"
)

// Expectation is a claim about a result.
type Expectation struct {
	// Key is the dotted path of a figure in the result, or two of them with a
	// slash between for their ratio.
	Key string
	// Want is a condition: "< 2", ">= 95%", "0", "10 to 18", "250 +- 20%", or
	// several joined by "and".
	Want string
}

// Expectations is the `expect:` block, in the order of the file.
type Expectations []Expectation

// UnmarshalYAML reads a mapping from keys to conditions.
func (e *Expectations) UnmarshalYAML(node *yaml.Node) error {
	if node.Kind != yaml.MappingNode {
		return errors.New(`expected keys and conditions, such as utilization: "> 0.95"`)
	}
	*e = nil
	return leaves(node, "", func(path string, value *yaml.Node) error {
		if value.Kind != yaml.ScalarNode {
			return yamlfile.At(value, errors.New(`expected one condition, such as "< 2" or "10 to 18"`))
		}
		*e = append(*e, Expectation{Key: path, Want: strings.TrimSpace(value.Value)})
		return nil
	})
}

// MarshalYAML writes the mapping.
func (e Expectations) MarshalYAML() (any, error) {
	var mapping yamlfile.Map[string]
	for _, item := range e {
		mapping = append(mapping, yamlfile.Entry[string]{Key: item.Key, Value: item.Want})
	}
	return mapping, nil
}

// Holds reports whether a value meets the condition. Nothing meets a condition
// that Validate would refuse.
func (e Expectation) Holds(value float64) bool {
	ranges, err := e.ranges()
	for _, r := range ranges {
		if !r.contains(value) {
			return false
		}
	}
	return err == nil
}

// span is a closed range of values. A strict bound is the next float inwards.
type span struct{ low, high float64 }

func (s span) contains(value float64) bool { return value >= s.low && value <= s.high }

var (
	conjunction = regexp.MustCompile(`(?i)\s+and\s+|,\s+|\s*&&\s*`)
	comparison  = regexp.MustCompile(`^(<=|>=|==|<|>|=|≤|≥)?\s*(.*)$`)
	fromTo      = regexp.MustCompile(`(?i)^(.+?)(?:\s+to\s+|\s*\.\.\s*)(.+)$`)
	giveOrTake  = regexp.MustCompile(`^(.+?)\s*(?:\+-|\+/-|±)\s*(.+)$`)
)

func (e Expectation) ranges() ([]span, error) {
	const longest = 200
	if len(e.Want) > longest {
		return nil, errors.New("the condition is too long")
	}
	var ranges []span
	for _, term := range conjunction.Split(e.Want, -1) {
		r, err := e.parseTerm(strings.TrimSpace(term))
		if err != nil {
			return nil, fmt.Errorf(`%w; a condition looks like "< 2", "10 to 18" or "250 +- 20%%"`, err)
		}
		if r.low > r.high {
			return nil, fmt.Errorf("no value is %q", term)
		}
		ranges = append(ranges, r)
	}
	return ranges, nil
}

func (e Expectation) parseTerm(term string) (span, error) {
	parts := fromTo.FindStringSubmatch(term)
	if parts != nil {
		return e.parseRange(parts[1], parts[2])
	}
	parts = giveOrTake.FindStringSubmatch(term)
	if parts != nil {
		centre, centreErr := e.parseValue(parts[1])
		margin, marginErr := e.parseValue(parts[2])
		if strings.HasSuffix(parts[2], "%") {
			margin *= math.Abs(centre)
		}
		return span{centre - margin, centre + margin}, cmp.Or(centreErr, marginErr)
	}
	parts = comparison.FindStringSubmatch(term)
	if parts == nil {
		return span{}, fmt.Errorf("%q is not a condition", term)
	}
	value, err := e.parseValue(parts[2])
	infinity := math.Inf(1)
	switch parts[1] {
	case "<":
		return span{-infinity, math.Nextafter(value, -infinity)}, err
	case "<=", "≤":
		return span{-infinity, value}, err
	case ">":
		return span{math.Nextafter(value, infinity), infinity}, err
	case ">=", "≥":
		return span{value, infinity}, err
	}
	return span{value, value}, err
}

// parseRange lets the unit at the end serve both bounds, as in "97 to 100%".
func (e Expectation) parseRange(from, to string) (span, error) {
	if _, unit, err := units.Split(from); err == nil && unit == "" {
		_, unit, _ = units.Split(to) // parseValue reports the error.
		from += unit
	}
	low, lowErr := e.parseValue(from)
	high, highErr := e.parseValue(to)
	return span{low, high}, cmp.Or(highErr, lowErr)
}

// parseValue reads a number in the key's own unit, or one with a unit that fits the key.
func (e Expectation) parseValue(text string) (float64, error) {
	value, unit, err := units.Split(text)
	key := strings.ToLower(e.Key)
	switch {
	case err != nil || unit == "":
		return value, err
	case unit == "%":
		return value / 100, nil
	case strings.Contains(key, "/"):
	case strings.Contains(key, "_ms"):
		duration, err := units.ParseDuration(text)
		return units.Milliseconds(duration), err
	case strings.HasSuffix(key, "_mbps"):
		rate, err := units.ParseRate(text)
		return float64(rate / units.Mbit), err
	}
	return 0, fmt.Errorf("%q is not a number", text)
}

func (s *Scenario) validateExpectations() error {
	if len(s.Expect) > maxExpectations {
		return fmt.Errorf("more than the limit of %d expectations", maxExpectations)
	}
	for _, e := range s.Expect {
		_, err := e.ranges()
		if err := cmp.Or(s.validateKey(e.Key), err); err != nil {
			return yamlfile.Within(e.Key, err)
		}
	}
	return nil
}
