package regmap

import (
	"bytes"
	"cmp"
	"fmt"
	"go/format"
	"os"
)

func goName(name string) string { return camel(name, "ID", "DSCP", "ECN", "ECT", "L4S", "PI") }

func goMap(registers []register) ([]byte, error) {
	var out lines
	out.add("%s\n\npackage reg\n", banner)
	out.add("// What constant registers hold.\nconst (")
	for _, r := range registers {
		for _, f := range r.fields() {
			if !r.writable() && r.resetValue() != 0 {
				out.add("%sValue = %#x", goName(f.Name), f.Reset)
			}
		}
	}
	out.add(")\n\n// The registers and their fields.\nvar (")
	for _, r := range registers {
		if r.Fields != nil {
			out.add("%s = Field{Offset: %#03x, Bits: 32} // %s", goName(r.Name), r.Offset, r.Doc)
		}
		for _, f := range r.fields() {
			shared := ""
			if r.Fields != nil {
				shared = fmt.Sprintf(", Shift: %d, Shared: true", f.Shift)
			}
			out.add("%s = Field{Offset: %#03x, Bits: %d%s} // %s", goName(f.Name), r.Offset, f.Bits, shared, cmp.Or(f.Doc, "For software only."))
		}
	}
	out.add(")\n\n// Settings lists the writable registers.\nvar Settings = []Setting{")
	for _, r := range registers {
		if r.writable() {
			out.add("{Name: %q, Field: %s, Mask: %#x, Reset: %#x},", r.Name, goName(r.Name), r.mask(), r.resetValue())
		}
	}
	out.add("}")
	return format.Source(out.Bytes())
}

const (
	tableStart = "<!-- Generated from hw/registers.yaml: start -->\n"
	tableEnd   = "<!-- Generated from hw/registers.yaml: end -->\n"
)

// withTable returns the manual with a fresh register table between its two markers.
func withTable(manual string, registers []register) ([]byte, error) {
	text, err := os.ReadFile(manual)
	if err != nil {
		return nil, err
	}
	before, rest, _ := bytes.Cut(text, []byte(tableStart))
	_, after, found := bytes.Cut(rest, []byte(tableEnd))
	if !found {
		return nil, fmt.Errorf("%s: the markers %q and %q are missing", manual, tableStart, tableEnd)
	}
	var out lines
	out.add("%s%s\n| Offset | Name | Bits | Reset | Meaning |\n|---|---|---|---|---|", before, tableStart)
	for _, r := range registers {
		if r.Doc != "" {
			out.tableRows(r)
		}
	}
	out.add("")
	out.WriteString(tableEnd)
	out.Write(after)
	return out.Bytes(), nil
}

func (l *lines) tableRows(r register) {
	name := r.Name
	if r.Count > 0 {
		name = fmt.Sprintf("%s[%d]", name, r.Count)
	}
	reset := ""
	value := r.resetValue()
	switch {
	case r.ResetParameter:
		reset = "[parameters](#parameters-and-ports)"
	case value >= 1<<16 && (value&0xffff == 0 || !r.writable()):
		reset = fmt.Sprintf("%#x", value)
	case value != 0 || r.writable():
		reset = fmt.Sprint(value)
	}
	bits := ""
	if r.Fields == nil {
		bits = bitRange(r.field)
	}
	l.add("| %#03x | `%s` | %s | %s | %s |", r.Offset, name, bits, reset, r.Doc)
	for _, f := range r.Fields {
		l.add("| | `.%s` | %s | | %s |", f.Name, bitRange(f), f.Doc)
	}
}

func bitRange(f field) string {
	if f.Bits == 1 {
		return fmt.Sprint(f.Shift)
	}
	return fmt.Sprintf("%d:%d", f.Shift+f.Bits-1, f.Shift)
}
