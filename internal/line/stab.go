package line

import (
	"encoding/json"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/pi2-aqm/pi2/internal/yamlfile"
)

// ethernetHeader is part of the length to which tc-stab adds its overhead, on an Ethernet interface.
const ethernetHeader = 14

// stabText matches a size table: after the word stab in a command, or on a line of its own
// as `tc -d qdisc show` prints it.
var stabText = regexp.MustCompile(`(?:\sstab\s|\n (?:linklayer|overhead|mpu) \S+)(?:[\s\\]*(?:overhead|mpu|linklayer|mtu|tsize)\s+\S+)*`)

// CutStab finds tc-stab's size table in a tc command or in tc's output. It returns the
// encapsulation that counts the same bytes, or nil if there is no table, and the other text.
func CutStab(text string) (found *Encapsulation, rest string, err error) {
	text = " " + text + " "
	for _, table := range append(stabText.FindAllString(text, -1), stabsOfJSON(text)...) {
		parsed, err := parseStab(table)
		if err != nil {
			return nil, "", fmt.Errorf("stab: %w", err)
		}
		if found != nil && *found != parsed {
			return nil, "", errors.New("this has several size tables (stab) that differ: give one")
		}
		found = &parsed
	}
	return found, stabText.ReplaceAllString(text, " "), nil
}

// stabsOfJSON turns the size tables of `tc -j -d qdisc show` into text.
func stabsOfJSON(text string) (tables []string) {
	var qdiscs []struct{ Stab map[string]any }
	_ = json.Unmarshal([]byte("["+strings.Trim(strings.TrimSpace(text), "[]")+"]"), &qdiscs) // Other text has none.
	for _, qdisc := range qdiscs {
		table := ""
		for key, value := range qdisc.Stab {
			table += fmt.Sprint(" ", key, " ", value)
		}
		if table != "" {
			tables = append(tables, table)
		}
	}
	return tables
}

func parseStab(table string) (Encapsulation, error) {
	e := Encapsulation{Overhead: ethernetHeader}
	words := strings.Fields(strings.ReplaceAll(strings.TrimPrefix(strings.TrimSpace(table), "stab"), `\`, " "))
	if len(words) == 0 || len(words)%2 != 0 {
		return e, errors.New("expected overhead, mpu or linklayer, each with a value")
	}
	for option := range slices.Chunk(words, 2) {
		name, value := option[0], option[1]
		if name == "linklayer" {
			layer, err := yamlfile.Choose(value, "ethernet", "atm", "adsl")
			if err != nil {
				return e, fmt.Errorf("linklayer %w", err)
			}
			e.Framing = map[string]string{"atm": ATM, "adsl": ATM}[layer]
			continue
		}
		number, err := strconv.Atoi(value)
		switch {
		case err != nil:
			return e, fmt.Errorf("%s: expected a whole number, found %.40q", name, value)
		case name == "overhead":
			e.Overhead = number + ethernetHeader
		case name == "mpu":
			e.MPU = number
		}
	}
	return e, e.Validate()
}
