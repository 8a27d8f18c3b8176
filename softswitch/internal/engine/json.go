package engine

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"math/big"
	"strings"
)

// The parts of bmv2's JSON format, version 2, that the engine reads.
type jsonProgram struct {
	Meta struct {
		Version []int
	} `json:"__meta__"`
	HeaderTypes []struct {
		Name   string
		Fields [][]any
		// MaxLength is the greatest size in bytes of a type with a varbit field.
		MaxLength int `json:"max_length"`
	} `json:"header_types"`
	Headers []struct {
		Name     string
		ID       int
		Type     string `json:"header_type"`
		Metadata bool
	}
	Stacks []struct {
		Name    string
		Headers []int `json:"header_ids"`
	} `json:"header_stacks"`
	FieldLists []jsonList `json:"field_lists"`
	Digests    []jsonList `json:"learn_lists"`
	Errors     [][2]any
	Parsers    []jsonParser
	Deparsers  []struct {
		Order      []string
		Primitives []primitive
	}
	Counters     []jsonArray `json:"counter_arrays"`
	Registers    []jsonArray `json:"register_arrays"`
	Meters       []jsonArray `json:"meter_arrays"`
	Calculations []jsonCalculation
	Actions      []jsonAction
	Pipelines    []jsonPipeline
	Checksums    []jsonChecksum

	Unions    []named `json:"header_unions"`
	ValueSets []named `json:"parse_vsets"`
	Externs   []named `json:"extern_instances"`
}

type named struct{ Name string }

type jsonList struct {
	ID       uint64
	Name     string
	Elements []node
}

type jsonProfile struct {
	Name     string
	Selector *jsonCalculation
}

// node is an operand or an expression, whose Type says how to read its Value.
type node struct {
	Type     string
	Value    json.RawMessage
	Bitwidth int // of a constant in a hash
}

type operation struct {
	Op                string
	Left, Right, Cond *node
}

type source struct {
	Filename string
	Line     int
}

type primitive struct {
	Op         string
	Parameters []node
	Source     *source `json:"source_info"`
}

type jsonParser struct {
	Start  string `json:"init_state"`
	States []struct {
		Name        string
		Ops         []json.RawMessage `json:"parser_ops"`
		Key         []node            `json:"transition_key"`
		Transitions []jsonTransition
	} `json:"parse_states"`
}

type jsonTransition struct {
	Type        string
	Value, Mask string
	Next        string `json:"next_state"`
}

type jsonArray struct {
	Name     string
	Size     int
	Bitwidth int
	Direct   bool            `json:"is_direct"`
	Binding  string          // the table of a direct one
	Type     string          // of a meter: bytes or packets
	Target   json.RawMessage `json:"result_target"`
}

type jsonCalculation struct {
	Name  string
	Algo  string
	Input []node
}

type jsonAction struct {
	Name   string
	ID     int
	Params []struct {
		Name     string
		Bitwidth int
	} `json:"runtime_data"`
	Primitives []primitive
}

type jsonPipeline struct {
	Name         string
	Start        string `json:"init_table"`
	Tables       []jsonTable
	Profiles     []jsonProfile `json:"action_profiles"`
	Conditionals []struct {
		Name       string
		Expression node
		True       string  `json:"true_next"`
		False      string  `json:"false_next"`
		Source     *source `json:"source_info"`
	}
}

type jsonTable struct {
	Name string
	Key  []struct {
		Name   string
		Kind   string `json:"match_type"`
		Target json.RawMessage
		Mask   string
	}
	Size     int               `json:"max_size"`
	Timeout  bool              `json:"support_timeout"`
	Profile  string            `json:"action_profile"`
	BaseNext string            `json:"base_default_next"`
	Actions  []int             `json:"action_ids"`
	Next     map[string]string `json:"next_tables"`
	Default  *jsonCall         `json:"default_entry"`
	Entries  []struct {
		Match []struct {
			Key, Mask, Start, End string
			Prefix                int `json:"prefix_length"`
		} `json:"match_key"`
		Call     jsonCall `json:"action_entry"`
		Priority int
	}
	Source *source `json:"source_info"`
}

type jsonCall struct {
	Action int      `json:"action_id"`
	Data   []string `json:"action_data"`
}

type jsonChecksum struct {
	Name           string
	Target         json.RawMessage
	Calculation    string
	Verify, Update bool
	Condition      *node `json:"if_cond"`
}

func parseJSON(text []byte) (*jsonProgram, error) {
	var program jsonProgram
	err := json.Unmarshal(text, &program)
	offset := int64(0)
	if syntax, ok := errors.AsType[*json.SyntaxError](err); ok {
		offset = syntax.Offset
	} else if mismatch, ok := errors.AsType[*json.UnmarshalTypeError](err); ok {
		offset = mismatch.Offset
	}
	if err != nil {
		line := 1 + bytes.Count(text[:min(offset, int64(len(text)))], []byte("\n"))
		return nil, fmt.Errorf("line %d: not the JSON that p4c writes for bmv2: %w", line, err)
	}
	if len(program.Meta.Version) == 0 || program.Meta.Version[0] != 2 {
		return nil, errors.New("not version 2 of the JSON that p4c writes for bmv2")
	}
	return &program, nil
}

// refusal unwinds the translation to Compile, which returns it as an error.
type refusal string

func refuse(format string, args ...any) {
	panic(refusal(fmt.Sprintf(format, args...)))
}

func unsupported(format string, args ...any) {
	refuse(format+" is not supported by the embedded switch", args...)
}

func decode[T any](raw json.RawMessage) T {
	var value T
	if err := json.Unmarshal(raw, &value); err != nil {
		refuse("malformed operand: %v", err)
	}
	return value
}

func lookup[K comparable, V any](in map[K]V, kind string, name K) V {
	value, ok := in[name]
	if !ok {
		refuse("%s %v is not defined", kind, name)
	}
	return value
}

func parseHex(text string) *big.Int {
	digits, negative := strings.CutPrefix(text, "-")
	number, ok := new(big.Int).SetString(strings.TrimPrefix(digits, "0x"), 16)
	if !ok {
		refuse("malformed number %.40q", text)
	}
	if negative {
		number.Neg(number)
	}
	return number
}
