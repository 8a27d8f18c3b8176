package aqm

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/pi2-aqm/pi2/internal/line"
	"github.com/pi2-aqm/pi2/internal/yamlfile"
)

// tcOption says what one word of tc's syntax means here.
type tcOption struct {
	// key is the YAML key that the option sets; empty if it has no meaning here.
	key string
	// fixed is the value of an option that takes no argument.
	fixed string
	// isTime marks an argument in which tc reads a bare number as microseconds.
	isTime bool
}

var tcOptions = map[string]tcOption{
	"target":             {key: "target", isTime: true},
	"tupdate":            {key: "tupdate", isTime: true},
	"typical_rtt":        {key: "typical_rtt", isTime: true},
	"max_rtt":            {key: "max_rtt", isTime: true},
	"step_thresh":        {key: "step_thresh", isTime: true},
	"alpha":              {key: "alpha"},
	"beta":               {key: "beta"},
	"limit":              {key: "limit"},
	"coupling_factor":    {key: "coupling_factor"},
	"min_qlen_step":      {key: "min_qlen_step"},
	"classic_protection": {key: "classic_protection"},
	"drop_on_overload":   {key: "drop_on_overload", fixed: "true"},
	"overflow":           {key: "drop_on_overload", fixed: "false"},
	"any_ect":            {key: "any_ect", fixed: "true"},
	"l4s_ect":            {key: "any_ect", fixed: "false"},

	// A switch has no socket memory and no GSO, and the platform decides where it drops.
	"memlimit":     {},
	"split_gso":    {fixed: "true"},
	"no_split_gso": {fixed: "true"},
	"drop_enqueue": {fixed: "true"},
	"drop_dequeue": {fixed: "true"},
}

// ParseTC is ReadTC, but in place of the warnings it returns those of the options that
// have no meaning on a switch.
func ParseTC(options string) (config Config, ignored []string, err error) {
	config, ignored, _, err = parseTC(options)
	return config, ignored, err
}

// ReadTC reads the options of tc-dualpi2: alone, as a whole `tc qdisc add` command, or
// as `tc qdisc show` prints them, also with -s or -j. It warns of what may not do what
// its author meant.
func ReadTC(options string) (config Config, warnings []string, err error) {
	config, ignored, warnings, err := parseTC(options)
	if len(ignored) > 0 {
		warnings = append(warnings, "no meaning on a switch, and ignored: "+strings.Join(ignored, ", "))
	}
	return config, warnings, err
}

func parseTC(options string) (config Config, ignored, warnings []string, err error) {
	stab, options, err := line.CutStab(options)
	if err != nil {
		return Config{}, nil, nil, err
	}
	if stab != nil {
		warnings = append(warnings, "stab is ignored here: it belongs to the port, as overhead, mpu and framing")
	}
	words, err := tcWords(options)
	if err := cmp.Or(err, explainOldOptions(words)); err != nil {
		return Config{}, nil, nil, err
	}
	block := &yaml.Node{Kind: yaml.MappingNode}
	for len(words) > 0 {
		name, err := yamlfile.Choose(words[0], slices.Sorted(maps.Keys(tcOptions))...)
		if err != nil {
			return Config{}, nil, nil, fmt.Errorf("option %w", err)
		}
		option, value := tcOptions[name], tcOptions[name].fixed
		words = words[1:]
		if value == "" {
			if len(words) == 0 {
				return Config{}, nil, nil, errors.New(name + " needs a value")
			}
			value, words = words[0], words[1:]
		}
		if option.key == "" {
			ignored = append(ignored, name)
			continue
		}
		if number, err := strconv.ParseFloat(value, 64); err == nil && option.isTime {
			if number != 0 {
				warnings = append(warnings, fmt.Sprintf("%s %s is %[2]sus, as in tc; write %[2]sms if that was meant", name, value))
			}
			value += "us"
		}
		// As in tc, the last of two options wins.
		setting, err := yamlfile.Encode(map[string]string{option.key: value})
		if err != nil {
			return Config{}, nil, nil, err
		}
		block = yamlfile.Merge(block, setting)
	}
	err = yamlfile.FromNode(block).Decode(&config)
	return config, ignored, append(warnings, overruled(block)...), err
}

// overruled warns of the options that tc derives from an RTT even if they are given.
func overruled(block *yaml.Node) []string {
	given := func(keys ...string) []string {
		return slices.DeleteFunc(keys, func(key string) bool { return yamlfile.Find(block, key) == nil })
	}
	rtts, derived := given("max_rtt", "typical_rtt"), given("target", "tupdate", "alpha", "beta")
	if len(rtts) == 0 || len(derived) == 0 {
		return nil
	}
	return []string{fmt.Sprintf("tc ignores %s beside %s, and pi2 does not: for what Linux would run, give the RTT alone",
		strings.Join(derived, ", "), rtts[0])}
}
