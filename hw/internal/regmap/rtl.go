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
	name, address, reset string
	mask                 uint32
}

func (r register) storage() []word {
	words := make([]word, r.words())
	for i := range words {
		w := word{
			name:    strings.ToLower(r.Name),
			address: "pi2_regs_pkg::" + camel(r.Name) + "Offset",
			reset:   fmt.Sprintf("32'h%x", uint32(r.resetValue()>>(i*wordBits))),
			mask:    uint32(r.mask() >> (i * wordBits)),
		}
		if i > 0 {
			w.name += "_high"
			w.address += " + 12'd4"
		}
		if r.ResetParameter {
			w.reset = r.Name + "_RESET"
		}
		words[i] = w
	}
	return words
}

func rtlSettings(all []register) []byte {
	registers := slices.DeleteFunc(slices.Clone(all), func(r register) bool { return !r.writable() })
	var out lines
	out.add(banner)
	out.add("//\n// The writable registers. Bits that do not exist read as 0.")
	out.settingsPorts(registers)
	out.add("  logic [11:0] write_address;\n\n  assign write_address = {write_address_i, 2'b0};\n")
	out.add("  always_ff @(posedge clk_i) written_o <= write_i;")
	for _, r := range registers {
		out.settingsRegister(r)
	}
	out.settingsReadBack(registers)
	out.add("\nendmodule")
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
    input  logic [11:2] read_address_i,  // two clocks ahead of its data, and not during a write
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
	for i, w := range r.storage() {
		atReset, onWrite := []string{w.name + "_set_q <= 1'b0;"}, []string{w.name + "_set_q <= 1'b1;"}
		l.add("\n  logic %s_set_q;", w.name)
		for _, f := range r.fields() {
			if f.To == "" {
				continue
			}
			bits := min(f.Bits-i*wordBits, wordBits)
			storage := strings.ToLower(f.Name) + strings.Repeat("_high", i) + "_q"
			l.add("  %s %s;", logic(bits), storage)
			atReset = append(atReset, fmt.Sprintf("%s <= %d'(%s >> %d);", storage, bits, w.reset, f.Shift))
			onWrite = append(onWrite, fmt.Sprintf("%s <= write_data_i[%d+:%d];", storage, f.Shift, bits))
		}
		const indent = "\n      "
		l.add("  always_ff @(posedge clk_i) begin\n    if (!rst_ni) begin%s%s", indent, strings.Join(atReset, indent))
		l.add("    end else if (write_i && write_address == %s) begin%s%s", w.address, indent, strings.Join(onWrite, indent))
		l.add("    end\n  end")
	}
	if r.Strobe {
		w := r.storage()[0]
		l.add("  always_ff @(posedge clk_i) %s_written_o <= write_i && write_address == %s;", w.name, w.address)
	}
	for _, f := range r.fields() {
		name := strings.ToLower(f.Name)
		if f.To != "" && r.words() > 1 {
			l.add("  assign %s_o.%s = {%[2]s_high_q, %[2]s_q};", f.To, name)
		} else if f.To != "" {
			l.add("  assign %s_o.%s = %[2]s_q;", f.To, name)
		}
	}
}

func (l *lines) settingsReadBack(registers []register) {
	l.add(`
  // Reads are answered from a copy in RAM, which is far smaller than a multiplexer over
  // every setting. A word that has not been set since reset has its reset value.
  (* no_rw_check *) logic [31:0] copies[%d];
  logic [31:0] copy_q, mask_q, at_reset_q;
  logic is_set_q;

  always_ff @(posedge clk_i) begin
    if (write_i && write_address[11:8] == 4'h%x) copies[write_address[7:2]] <= write_data_i;
    copy_q <= copies[read_address_i[7:2]];
  end

  always_ff @(posedge clk_i) begin
    case ({read_address_i, 2'b0})`, settingsBytes/wordBytes, settingsOffset/settingsBytes)
	for _, r := range registers {
		for _, w := range r.storage() {
			l.add("      %s: {is_set_q, mask_q, at_reset_q} <= {%s_set_q, 32'h%x, %s};", w.address, w.name, w.mask, w.reset)
		}
	}
	l.add(`      default: {is_set_q, mask_q, at_reset_q} <= '0;
    endcase
    read_data_o <= (is_set_q ? copy_q : at_reset_q) & mask_q;
  end`)
}
