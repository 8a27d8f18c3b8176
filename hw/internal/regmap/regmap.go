// Package regmap reads hw/registers.yaml and writes everything that derives from it.
package regmap

import (
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"go.yaml.in/yaml/v3"
)

const (
	wordBits  = 32
	wordBytes = 4
	mapBytes  = 4096

	// Every writable register lies in this block.
	settingsOffset = 0x100
	settingsBytes  = 0x100
)

// field is a run of bits that has a name.
type field struct {
	Name  string `yaml:"name"`
	Shift int    `yaml:"shift"`
	Bits  int    `yaml:"bits"`
	Reset uint64 `yaml:"reset"`
	To    string `yaml:"to"`
	Doc   string `yaml:"doc"`
}

// register is one value or array. One without Fields is its own only field.
type register struct {
	field          `yaml:",inline"`
	Offset         int     `yaml:"offset"`
	Count          int     `yaml:"count"`
	Fields         []field `yaml:"fields"`
	Scratch        bool    `yaml:"scratch"`
	Strobe         bool    `yaml:"strobe"`
	ResetParameter bool    `yaml:"reset_parameter"`
}

func (r register) fields() []field {
	if r.Fields != nil {
		return r.Fields
	}
	return []field{r.field}
}

func (r register) writable() bool { return r.Scratch || r.fields()[0].To != "" }

// words is the number of 32-bit words in one element.
func (r register) words() int { return max(1, (r.Bits+wordBits-1)/wordBits) }

func (r register) bytes() int { return max(1, r.Count) * r.words() * wordBytes }

// mask has a one in every bit that exists.
func (r register) mask() (mask uint64) {
	for _, f := range r.fields() {
		mask |= (1<<f.Bits - 1) << f.Shift
	}
	return mask
}

func (r register) resetValue() (value uint64) {
	for _, f := range r.fields() {
		value |= f.Reset << f.Shift
	}
	return value
}

func parse(text []byte) ([]register, error) {
	var registers []register
	decoder := yaml.NewDecoder(bytes.NewReader(text))
	decoder.KnownFields(true)
	if err := decoder.Decode(&registers); err != nil {
		return nil, err
	}
	free := 0
	for _, r := range registers {
		if err := r.check(free); err != nil {
			return nil, fmt.Errorf("%s: %w", r.Name, err)
		}
		free = r.Offset + r.bytes()
	}
	return registers, nil
}

// check refuses a register that does not fit between the offset `free` and the map's end.
func (r register) check(free int) error {
	switch {
	case r.Offset < free:
		return fmt.Errorf("offset %#x overlaps the register before it", r.Offset)
	case r.Offset%r.bytes() != 0:
		return fmt.Errorf("offset %#x is not aligned to its %d bytes", r.Offset, r.bytes())
	case r.Offset+r.bytes() > mapBytes:
		return fmt.Errorf("offset %#x is outside the map", r.Offset)
	case r.writable() != (r.Offset/settingsBytes == settingsOffset/settingsBytes):
		return fmt.Errorf("writable registers, and no others, belong in the block at %#x", settingsOffset)
	}
	nextBit := 0
	for _, f := range r.fields() {
		if f.Bits < 1 || f.Shift < nextBit || f.Shift+f.Bits > min(64, r.words()*wordBits) {
			return fmt.Errorf("field %s overlaps another or does not fit", f.Name)
		}
		if f.Reset>>f.Bits != 0 {
			return fmt.Errorf("the reset value of %s does not fit its %d bits", f.Name, f.Bits)
		}
		nextBit = f.Shift + f.Bits
	}
	return nil
}

// Generate returns each derived file's text by its path, given the path of the hw folder.
func Generate(hw string) (map[string][]byte, error) {
	source := filepath.Join(hw, "registers.yaml")
	text, err := os.ReadFile(source)
	if err != nil {
		return nil, err
	}
	registers, err := parse(text)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", source, err)
	}
	goText, err := goMap(registers)
	if err != nil {
		return nil, err
	}
	manual := filepath.Join(hw, "..", "docs", "fpga.md")
	manualText, err := withTable(manual, registers)
	if err != nil {
		return nil, err
	}
	return map[string][]byte{
		filepath.Join(hw, "rtl", "pi2_regs_pkg.sv"):    rtlPackage(registers),
		filepath.Join(hw, "rtl", "pi2_settings.sv"):    rtlSettings(registers),
		filepath.Join(hw, "internal", "reg", "map.go"): goText,
		manual: manualText,
	}, nil
}

const banner = "// Code generated from hw/registers.yaml. DO NOT EDIT."

// lines gathers generated text.
type lines struct{ bytes.Buffer }

func (l *lines) add(format string, args ...any) {
	fmt.Fprintf(l, format+"\n", args...)
}

// camel turns STEP_THRESH into StepThresh. Words in `acronyms` stay in capitals.
func camel(name string, acronyms ...string) string {
	var result strings.Builder
	for word := range strings.SplitSeq(strings.ToUpper(name), "_") {
		tail := strings.ToLower(word[1:])
		for _, acronym := range acronyms {
			if word == acronym {
				tail = word[1:]
			}
		}
		result.WriteString(word[:1] + tail)
	}
	return result.String()
}
