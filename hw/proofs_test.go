package hw_test

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pi2-aqm/pi2/internal/testenv"
)

// proof is one module, with the properties that it or hw/formal holds.
type proof struct {
	module     string
	parameters []string
	depth      int // of the induction, in clocks
	long       bool
	// Replacing sound by broken in the module must break the proof.
	sound, broken string
}

var proofs = []proof{
	{module: "pi2_axil", depth: 13, sound: "(bvalid_o && !bready_i)", broken: "1'b0"},
	{module: "pi2_skid", depth: 3, sound: "if (ready_o) spare_q", broken: "spare_q"},
	{module: "pi2_classifier", depth: 2, sound: "ecn_q != pi2_pkg::NotEct && (", broken: "("},
	{module: "pi2_admission", depth: 5, sound: "drop = guarded ||", broken: "drop ="},
	{module: "pi2_scheduler", depth: 2, sound: "(!c_waiting_i || !due_q)", broken: "1'b1"},
	{module: "pi2_ring", parameters: []string{"DATA_BITS=2", "WORDS=16", "BURST=2", "NEAR=8"}, depth: 4, long: true, sound: ".limit_i(stored_q)", broken: ".limit_i(addressed)"},
	{module: "pi2_queue", parameters: []string{"DATA_BITS=32", "BEATS=8", "FRAMES=4"}, depth: 2, sound: "!spilled_q && !frames_q[SlotBits]", broken: "!spilled_q"},
	{module: "pi2_marker", parameters: []string{"DATA_BITS=32"}, depth: 4, sound: "mark_i && ecn_q != pi2_pkg::NotEct", broken: "mark_i"},
	{module: "pi2_marker", parameters: []string{"DATA_BITS=64"}, depth: 4, long: true},
	{module: "pi2_marker", parameters: []string{"DATA_BITS=128"}, depth: 4, long: true},
	{module: "pi2_marker", parameters: []string{"DATA_BITS=256"}, depth: 4, long: true},
	{module: "pi2_marker", parameters: []string{"DATA_BITS=512"}, depth: 4},
}

// TestProofs shows each property for all time by induction, reaches each cover, and
// checks that the properties do catch a planted fault.
func TestProofs(t *testing.T) {
	testenv.Hardware(t)
	testenv.Tool(t, "yosys", "yosys")
	testenv.Tool(t, "yosys", "yosys-smtbmc")
	testenv.Tool(t, "z3", "z3")
	for _, p := range proofs {
		t.Run(strings.Join(append([]string{p.module}, p.parameters...), ","), func(t *testing.T) {
			if p.long {
				testenv.Long(t)
			}
			t.Parallel()
			p.run(t)
		})
	}
}

func (p proof) run(t *testing.T) {
	source, err := os.ReadFile(filepath.Join("rtl", p.module+".sv"))
	require.NoError(t, err)
	model := p.elaborate(t, string(source))
	depth := fmt.Sprint(p.depth)
	assert.Contains(t, solve(t, model, "--presat", "-t", depth), "Status: PASSED", "from reset")
	assert.Contains(t, solve(t, model, "-i", "-t", depth), "Status: PASSED", "the inductive step")
	covers := solve(t, model, "-c", "-t", "40")
	assert.Contains(t, covers, "Reached cover statement")
	assert.Contains(t, covers, "Status: PASSED")

	if p.sound != "" {
		require.Contains(t, string(source), p.sound)
		faulty := p.elaborate(t, strings.Replace(string(source), p.sound, p.broken, 1))
		assert.Contains(t, solve(t, faulty, "-i", "-t", depth), "Assert failed", "with a planted fault")
	}
}

// elaborate returns the path of the module as an SMT-LIB model.
func (p proof) elaborate(t *testing.T, source string) string {
	folder := t.TempDir()
	module, model := filepath.Join(folder, "module.sv"), filepath.Join(folder, "model.smt2")
	require.NoError(t, os.WriteFile(module, []byte(source), 0o644))
	script := fmt.Sprintf(`read_verilog -sv -formal -defer -Iformal rtl/pi2_pkg.sv rtl/pi2_regs_pkg.sv rtl/pi2_random.sv rtl/pi2_fifo.sv rtl/pi2_bursts.sv "%s"; `+
		`hierarchy -top %s %s; prep -flatten -top %[2]s; memory_map; opt -fast -keepdc; dffunmap; check -assert`,
		module, p.module, yosysParameters("-chparam", p.parameters))
	output, err := tool(t, "yosys", "-q", "-p", script, "-b", "smt2", "-o", model)
	require.NoError(t, err, output)
	return model
}

func yosysParameters(flag string, parameters []string) string {
	var options []string
	for _, parameter := range parameters {
		options = append(options, flag+" "+strings.Replace(parameter, "=", " ", 1))
	}
	return strings.Join(options, " ")
}

// solve returns the solver's report. Starting z3 afresh for each question lets it
// bit-blast, which is many times faster than its incremental mode.
func solve(t *testing.T, model string, arguments ...string) string {
	arguments = append([]string{"-s", "z3", "--unroll", "--noincr", "--noprogress", "--logic", "QF_BV"}, arguments...)
	output, err := tool(t, "yosys-smtbmc", append(arguments, model)...)
	return fmt.Sprint(output, err)
}

func tool(t *testing.T, name string, arguments ...string) (string, error) {
	ctx, cancel := context.WithTimeout(t.Context(), 8*time.Minute)
	defer cancel()
	command := exec.CommandContext(ctx, name, arguments...)
	command.WaitDelay = time.Second
	output, err := command.CombinedOutput()
	return string(output), err
}
