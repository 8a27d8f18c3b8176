package aqm

import (
	"cmp"
	"reflect"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/pi2-aqm/pi2/internal/yamlfile"
)

// fields is Config without the methods that would make decoding recurse.
type fields Config

func (f fields) Keys() []string { return Config(f).Keys() }

// block is what a file may hold: the fields, tc's opposites of two of them, and a
// choice of defaults.
type block struct {
	Fields   fields `yaml:",inline"`
	Overflow *bool  `yaml:"overflow"`
	L4SECT   *bool  `yaml:"l4s_ect"`
	Plain    bool   `yaml:"plain"`
}

// UnmarshalYAML replaces c by the defaults of the block's type, overlaid with
// the block's keys, and validates the result. The name of a type alone stands
// for its defaults. Keys that do not apply to the type are ignored, so that one
// block can be run with several types.
func (c *Config) UnmarshalYAML(node *yaml.Node) error {
	if node.Kind == yaml.ScalarNode {
		var t Type
		if err := yamlfile.DecodeNode(node, &t); err != nil {
			return err
		}
		*c = Default(t)
		return nil
	}
	// The first pass finds the keys on which the defaults depend.
	var given block
	if err := yamlfile.DecodeNode(node, &given); err != nil {
		return err
	}
	defaults := defaultsFor(Config(given.Fields))
	if given.Plain {
		defaults = defaults.Plain()
	}
	merged := block{Fields: fields(defaults)}
	if err := yamlfile.DecodeNode(node, &merged); err != nil {
		return err
	}
	err := cmp.Or(
		applyOpposite(node, "overflow", merged.Overflow, "drop_on_overload", &merged.Fields.DropOnOverload),
		applyOpposite(node, "l4s_ect", merged.L4SECT, "any_ect", &merged.Fields.AnyECT),
	)
	config := Config(merged.Fields)
	config.resetIdleFields()
	if err := cmp.Or(err, config.Validate()); err != nil {
		return yamlfile.At(node, err)
	}
	*c = config
	return nil
}

func defaultsFor(given Config) Config {
	c := Default(cmp.Or(given.Type, DualPI2))
	switch c.Type {
	case PIE:
		c = DefaultPIE(cmp.Or(given.Variant, RFC8033))
	case DualPI2, PI2, LinuxDualPI2:
		c = c.ForRTT(given.TypicalRTT, given.MaxRTT)
	}
	if given.MTU != 0 {
		c.MinBacklog, c.Quantum, c.AutoMTU = 2*given.MTU, given.MTU, false
	}
	c.AutoLimit = c.AutoLimit && given.Limit == 0
	c.AutoTarget = c.AutoTarget && given.Target != c.Target
	return c
}

func applyOpposite(node *yaml.Node, oppositeKey string, opposite *bool, key string, value *bool) error {
	if opposite == nil {
		return nil
	}
	if yamlfile.Find(node, key) != nil && *value == *opposite {
		return yamlfile.Invalid(oppositeKey, "contradicts %s, which is its opposite", key)
	}
	*value = !*opposite
	return nil
}

// resetIdleFields gives the fields that do not apply their defaults, so that
// configurations which behave alike are equal.
func (c *Config) resetIdleFields() {
	active := c.Keys()
	value, defaults := reflect.ValueOf(c).Elem(), reflect.ValueOf(Default(c.Type))
	for i := range value.NumField() {
		key, _, _ := strings.Cut(value.Type().Field(i).Tag.Get("yaml"), ",")
		if !slices.Contains(active, key) {
			value.Field(i).Set(defaults.Field(i))
		}
	}
}

// MarshalYAML writes the keys that apply to c's type.
func (c Config) MarshalYAML() (any, error) { return yamlfile.Encode(fields(c)) }

// MarshalJSON writes the same keys and units as MarshalYAML.
func (c Config) MarshalJSON() ([]byte, error) { return yamlfile.MarshalJSON(fields(c)) }

// UnmarshalJSON reads what UnmarshalYAML does.
func (c *Config) UnmarshalJSON(data []byte) error { return yamlfile.Unmarshal("aqm", data, c) }
