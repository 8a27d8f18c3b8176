package aqm

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"go.yaml.in/yaml/v3"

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
	// placement marks the words that say where the qdisc sits.
	placement bool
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

	// A switch has no socket memory and no GSO, and always drops before the queue.
	"memlimit":     {},
	"split_gso":    {fixed: "true"},
	"no_split_gso": {fixed: "true"},
	"drop_enqueue": {fixed: "true"},
	"drop_dequeue": {fixed: "true"},

	"root":   {fixed: "true", placement: true},
	"dev":    {placement: true},
	"parent": {placement: true},
	"handle": {placement: true},
	"refcnt": {placement: true},
}

// ParseTC reads the options of tc-dualpi2: alone, as a whole `tc qdisc add`
// command, or as a line of `tc qdisc show`. It also returns those of the
// options that have no meaning on a switch.
func ParseTC(options string) (config Config, ignored []string, err error) {
	words := strings.Fields(strings.ReplaceAll(options, "\\\n", " "))
	if i := slices.Index(words, string(DualPI2)); i >= 0 {
		words = words[i+1:]
	}
	if len(words) > 0 && strings.HasSuffix(words[0], ":") {
		words = words[1:] // The handle, as `tc qdisc show` prints it.
	}
	block := &yaml.Node{Kind: yaml.MappingNode}
	for len(words) > 0 {
		name, err := yamlfile.Choose(words[0], slices.Sorted(maps.Keys(tcOptions))...)
		if err != nil {
			return Config{}, nil, fmt.Errorf("option %w", err)
		}
		option, value := tcOptions[name], tcOptions[name].fixed
		if words = words[1:]; value == "" {
			if len(words) == 0 {
				return Config{}, nil, errors.New(name + " needs a value")
			}
			value, words = words[0], words[1:]
		}
		switch {
		case option.key != "":
			if block, err = option.apply(block, value); err != nil {
				return Config{}, nil, err
			}
		case !option.placement:
			ignored = append(ignored, name)
		}
	}
	err = yamlfile.FromNode(block).Decode(&config)
	return config, ignored, err
}

// apply adds the option to block. As in tc, the last of two options wins.
func (o tcOption) apply(block *yaml.Node, value string) (*yaml.Node, error) {
	if _, err := strconv.ParseFloat(value, 64); err == nil && o.isTime {
		value += "us"
	}
	setting, err := yamlfile.Encode(map[string]string{o.key: value})
	return yamlfile.Merge(block, setting), err
}
