package regmap

import (
	"fmt"
	"slices"
	"strings"
)

// groups lists the settings structs in the order of their first members.
func groups(registers []register) (names []string) {
	for _, r := range registers {
		for _, f := range r.fields() {
			if f.To != "" && !slices.Contains(names, f.To) {
				names = append(names, f.To)
			}
		}
	}
	return names
}

func logic(bits int) string {
	if bits == 1 {
		return "logic"
	}
	return fmt.Sprintf("logic [%d:0]", bits-1)
}

func rtlPackage(registers []register) []byte {
	var out lines
	out.add(banner)
	out.add("package pi2_regs_pkg;\n")
	for _, r := range registers {
		out.add("  localparam logic [11:0] %sOffset = 12'h%03x;", camel(r.Name), r.Offset)
	}
	for _, r := range registers {
		if !r.writable() {
			out.readOnlyHelper(r)
		}
	}
	for _, group := range groups(registers) {
		out.add("\n  typedef struct packed {")
		for _, r := range registers {
			for _, f := range r.fields() {
				if f.To == group {
					out.add("    %s %s;", logic(f.Bits), strings.ToLower(f.Name))
				}
			}
		}
		out.add("  } %s_settings_t;", group)
	}
	out.add("\nendpackage")
	return out.Bytes()
}

// readOnlyHelper adds what pi2_readout needs to answer for r without knowing its layout.
func (l *lines) readOnlyHelper(r register) {
	name := strings.ToLower(r.Name)
	switch {
	case r.resetValue() != 0:
		l.add("\n  localparam logic [31:0] %sValue = 32'h%08x;", camel(r.Name), r.resetValue())
	case r.Fields != nil:
		var inputs, terms []string
		for _, f := range r.Fields {
			inputs = append(inputs, fmt.Sprintf("input %s %s", logic(f.Bits), f.Name))
			terms = append(terms, fmt.Sprintf("32'(%s) << %d", f.Name, f.Shift))
		}
		l.add("\n  function automatic logic [31:0] %s_word(%s);", name, strings.Join(inputs, ", "))
		l.add("    %s_word = %s;\n  endfunction", name, strings.Join(terms, " | "))
	case r.words() > 1:
		l.add("\n  function automatic logic in_%s(input logic [11:0] address);", name)
		l.add("    in_%s = (address & 12'h%03x) == %sOffset;\n  endfunction", name, mapBytes-r.bytes(), camel(r.Name))
	}
}

// word is one writable 32-bit word of a register.
type word struct {
	storage, address, reset string
	mask                    uint32
}

func (r register) storage() []word {
	words := make([]word, r.words())
	for i := range words {
		w := word{
			storage: strings.ToLower(r.Name) + "_q",
			address: "pi2_regs_pkg::" + camel(r.Name) + "Offset",
			reset:   fmt.Sprintf("32'h%x", uint32(r.resetValue()>>(i*wordBits))),
			mask:    uint32(r.mask() >> (i * wordBits)),
		}
		if i > 0 {
			w.storage = strings.ToLower(r.Name) + "_high_q"
			w.address += " + 12'd4"
		}
		if r.ResetParameter {
			w.reset = fmt.Sprintf("%s_RESET & 32'h%x", r.Name, w.mask)
		}
		words[i] = w
	}
	return words
}

func rtlSettings(all []register) []byte {
	registers := slices.DeleteFunc(slices.Clone(all), func(r register) bool { return !r.writable() })
	var out lines
	out.add(banner)
	out.add("//\n// The writable registers. Bits that do not exist read as 0 and cost nothing.")
	out.settingsPorts(registers)
	out.add("  logic [11:0] write_address;\n\n  assign write_address = {write_address_i, 2'b0};\n")
	out.add("  always_ff @(posedge clk_i) written_o <= write_i;")
	for _, r := range registers {
		out.settingsRegister(r)
	}
	out.add("\n  always_comb begin\n    case ({read_address_i, 2'b0})")
	for _, r := range registers {
		for _, w := range r.storage() {
			out.add("      %s: read_data_o = %s;", w.address, w.storage)
		}
	}
	out.add("      default: read_data_o = '0;\n    endcase\n  end\n\nendmodule")
	return out.Bytes()
}

func (l *lines) settingsPorts(registers []register) {
	var parameters []string
	for _, r := range registers {
		if r.ResetParameter {
			parameters = append(parameters, fmt.Sprintf("    parameter logic [31:0] %s_RESET = 32'h%x", r.Name, r.resetValue()))
		}
	}
	l.add("module pi2_settings #(\n%s\n) (", strings.Join(parameters, ",\n"))
	l.add(`    input logic clk_i,
    input logic rst_ni,

    input  logic        write_i,
    input  logic [11:2] write_address_i,
    input  logic [31:0] write_data_i,
    input  logic [ 3:0] write_strobes_i,
    input  logic [11:2] read_address_i,
    output logic [31:0] read_data_o,
`)
	for _, group := range groups(registers) {
		l.add("    output pi2_regs_pkg::%s_settings_t %[1]s_o,", group)
	}
	l.add("\n    // These pulse on the first clock that shows the new value.")
	for _, r := range registers {
		if r.Strobe {
			l.add("    output logic %s_written_o,", strings.ToLower(r.Name))
		}
	}
	l.add("    output logic written_o\n);\n")
}

func (l *lines) settingsRegister(r register) {
	words := r.storage()
	for _, w := range words {
		l.add("\n  logic [31:0] %s;", w.storage)
		l.add("  always_ff @(posedge clk_i) begin")
		l.add("    if (!rst_ni) %s <= %s;", w.storage, w.reset)
		l.add("    else if (write_i && write_address == %s) begin", w.address)
		for lane := range wordBytes {
			if mask := uint8(w.mask >> (8 * lane)); mask != 0 {
				l.add("      if (write_strobes_i[%d]) %s[%d+:8] <= write_data_i[%[3]d+:8] & 8'h%02x;", lane, w.storage, 8*lane, mask)
			}
		}
		l.add("    end\n  end")
	}
	if r.Strobe {
		l.add("  always_ff @(posedge clk_i) %s_written_o <= write_i && write_address == %s;", strings.ToLower(r.Name), words[0].address)
	}
	for _, f := range r.fields() {
		if f.To == "" {
			continue
		}
		value := fmt.Sprintf("%s[%d+:%d]", words[0].storage, f.Shift, f.Bits)
		if len(words) > 1 {
			value = fmt.Sprintf("{%s[0+:%d], %s}", words[1].storage, f.Bits-wordBits, words[0].storage)
		}
		l.add("  assign %s_o.%s = %s;", f.To, strings.ToLower(f.Name), value)
	}
}
