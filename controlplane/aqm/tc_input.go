package aqm

import (
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
)

var (
	errNoDualPI2 = errors.New("this names no dualpi2 qdisc")
	errSeveral   = errors.New("this has several dualpi2 qdiscs that differ: give one, as `tc qdisc show dev NAME` prints it")
)

// tcWords returns the options of the dualpi2 qdisc in what was typed or pasted.
func tcWords(text string) ([]string, error) {
	var qdiscs [][]string
	trimmed := strings.TrimSpace(text)
	if strings.HasPrefix(trimmed, "[") || strings.HasPrefix(trimmed, "{") {
		var err error
		if qdiscs, err = qdiscsOfJSON(trimmed); err != nil {
			return nil, err
		}
	} else {
		qdiscs = qdiscsOfText(text)
	}
	qdiscs = slices.CompactFunc(qdiscs, slices.Equal)
	switch len(qdiscs) {
	case 0:
		return nil, errNoDualPI2
	case 1:
		return qdiscs[0], nil
	}
	return nil, errSeveral
}

func qdiscsOfText(text string) (qdiscs [][]string) {
	words := strings.Fields(strings.NewReplacer("\\\r\n", " ", "\\\n", " ").Replace(text))
	if !slices.Contains(words, string(DualPI2)) && !slices.Contains(words, "qdisc") {
		words = slices.Insert(words, 0, string(DualPI2))
	}
	var options *[]string
	for i := 0; i < len(words); i++ {
		word := words[i]
		switch {
		case word == string(DualPI2):
			qdiscs = append(qdiscs, nil)
			options = &qdiscs[len(qdiscs)-1]
		// The next command or qdisc starts here, or the statistics of `tc -s` do.
		case slices.Contains([]string{"tc", "sudo", "qdisc", "Sent", "backlog", "prob"}, word):
			options = nil
		// These say where the qdisc sits.
		case slices.Contains([]string{"dev", "parent", "handle", "refcnt"}, word):
			i++
		case options != nil && word != "root" && !strings.HasSuffix(word, ":"):
			*options = append(*options, word)
		}
	}
	return qdiscs
}

// tcJSONNames holds the keys of `tc -j` that differ from the option's name. For a key
// that maps to "", the option is the key's value.
var tcJSONNames = map[string]string{
	"memory_limit": "memlimit", "step_thresh_us": "step_thresh", "step_thresh_pkts": "step_thresh",
	"coupling": "coupling_factor", "c_protection": "classic_protection",
	"drop_overload": "", "drop_early": "", "ecn_mask": "",
}

func qdiscsOfJSON(text string) (qdiscs [][]string, err error) {
	if text[0] == '{' {
		text = "[" + text + "]"
	}
	var all []struct {
		Kind    string         `json:"kind"`
		Options map[string]any `json:"options"`
	}
	decoder := json.NewDecoder(strings.NewReader(text))
	decoder.UseNumber()
	if err := decoder.Decode(&all); err != nil {
		return nil, fmt.Errorf("not the output of `tc -j qdisc show`: %w", err)
	}
	for _, qdisc := range all {
		if qdisc.Kind != string(DualPI2) {
			continue
		}
		var words []string
		for _, key := range slices.Sorted(maps.Keys(qdisc.Options)) {
			words = append(words, wordsOfJSON(strings.ReplaceAll(key, "-", "_"), qdisc.Options[key])...)
		}
		qdiscs = append(qdiscs, words)
	}
	return qdiscs, nil
}

func wordsOfJSON(key string, value any) []string {
	name, renamed := tcJSONNames[key]
	if !renamed {
		name = key
	}
	text := fmt.Sprint(value)
	switch {
	case value == nil, value == true:
		return []string{name}
	case value == false:
		return nil
	case name == "" && text == "drop":
		return []string{"drop_on_overload"}
	case name == "":
		return []string{text}
	case key == "step_thresh_pkts":
		return []string{name, text + "p"}
	case tcOptions[name].isTime:
		return []string{name, text + "us"}
	default:
		return []string{name, text}
	}
}

// oldTCOptions says what became of the options of the module that came before Linux's own.
var oldTCOptions = map[string]string{
	"l4s_dualq": "is the default, l4s_ect", "l4s_ecn": "is the default, l4s_ect",
	"dc_dualq": "is now any_ect", "dc_ecn": "is now any_ect",
	"no_dualq": "is the type pi2 (--aqm pi2)", "no_ecn": "is --set aqm.ecn=false", "classic_ecn": "is --set aqm.l4s=false",
	"l_thresh": "is now step_thresh", "k": "is now coupling_factor",
	"c_protection": "is now classic_protection", "wrr_ratio": "is now classic_protection, a percentage",
	"t_shift": "has given way to classic_protection",
	"et_time": "is now the unit of step_thresh", "et_packets": "is now the unit of step_thresh", "sojourn": "is the default",
	"c_limit": "is now overflow", "l_drop": "is now drop_on_overload",
}

// explainOldOptions names them all at once.
func explainOldOptions(words []string) error {
	var changes []string
	for _, word := range words {
		change, old := oldTCOptions[word]
		if old {
			changes = append(changes, word+" "+change)
		}
	}
	if len(changes) == 0 {
		return nil
	}
	return errors.New("these are spellings of the old out-of-tree dualpi2: " + strings.Join(changes, "; "))
}
