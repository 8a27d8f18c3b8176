package hw_test

import (
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pi2-aqm/pi2/hw"
	"github.com/pi2-aqm/pi2/hw/internal/reg"
	"github.com/pi2-aqm/pi2/hw/internal/rtlmodel"
	"github.com/pi2-aqm/pi2/hw/rtlmodel/rtltest"
	"github.com/pi2-aqm/pi2/internal/testenv"
)

func lint(t *testing.T, top string, options ...string) (string, error) {
	rtltest.Need(t)
	return tool(t, "verilator", append([]string{"--lint-only", "-Wall", "--top-module", top, "-F", "rtl/pi2.f"}, options...)...)
}

func TestLintIsCleanAtEveryWidth(t *testing.T) {
	for _, options := range []string{
		"-GDATA_BITS=32 -GCOUNTER_BITS=32 -GON_CHIP_PI=1'b0 -GC_BYTES=8 -GL_FRAMES=2", "-GDATA_BITS=64 -GCOUNTER_BITS=48",
		"-GDATA_BITS=128 -GCONTROL_RESET=32'h13b", "-GDATA_BITS=256 -GC_BYTES=134217728", "-GDATA_BITS=512",
		"-DPI2_MODEL model/pi2_skip.sv", "-GC_IN_MEMORY=1'b1 -GDATA_BITS=32",
		"-GC_IN_MEMORY=1'b1 -GC_BYTES=4194304 -GL_BYTES=262144 -GC_BASE=32'h400000 -GCONTROL_RESET=32'h13b -GRATE_KBPS=1000000",
		"-GC_IN_MEMORY=1'b1 -GDATA_BITS=256 -GTAG_BITS=16 -GMAX_BURST=16 -GADDRESS_BITS=64 -GC_BASE=34'h200000000",
	} {
		top := "pi2_core"
		if strings.Contains(options, "MODEL") || strings.Contains(options, "MEMORY") {
			top = "pi2_engine"
		}
		output, err := lint(t, top, strings.Fields(options)...)
		require.NoError(t, err, "%s: %s", options, output)
		assert.Empty(t, output, options)
	}
}

func TestLintRefusesImpossibleParametersByName(t *testing.T) {
	for _, parameter := range []string{
		"DATA_BITS=96", "C_BYTES=100000", "L_FRAMES=1000", "COUNTER_BITS=16", "CLOCK_HZ=1000",
		"RATE_KBPS=1", "OVERHEAD=256", "TARGET_US=0", "C_NEAR_BYTES=100", "MAX_BURST=24", "TAG_BITS=1000", "ADDRESS_BITS=32 -GC_BASE=33'h100000000",
		"C_BASE=32'h1000 -GC_IN_MEMORY=1'b1",
		"C_BYTES=262144 -GCONTROL_RESET=32'h13b -GRATE_KBPS=120000", "L_FRAMES=4 -GCONTROL_RESET=32'h13b -GRATE_KBPS=100000",
	} {
		output, err := lint(t, "pi2_engine", strings.Fields("-G"+parameter)...)
		name, _, _ := strings.Cut(parameter, "=")
		require.Error(t, err, parameter)
		assert.Regexp(t, "pi2_core: [^\n]*"+name+"[^\n]* must be", output)
	}
}

// elaborate has Yosys read the whole core and then run more commands.
func elaborate(t *testing.T, design rtlmodel.Design, commands string, options ...string) {
	testenv.Hardware(t)
	testenv.Tool(t, "yosys", "yosys")
	list, err := fs.ReadFile(hw.Sources(), "rtl/pi2.f")
	require.NoError(t, err)
	// Yosys 0.23 aborts if this module's parameters are given to hierarchy instead.
	script := fmt.Sprintf("read_verilog -sv -defer -DPI2_MODEL rtl/%s model/pi2_skip.sv; chparam %s pi2_engine; hierarchy -check -top pi2_engine; %s",
		strings.Join(strings.Fields(string(list)), " rtl/"), yosysParameters("-set", design.Parameters()), commands)
	output, err := tool(t, "yosys", append([]string{"-q", "-p", script}, options...)...)
	require.NoError(t, err, output)
	assert.Empty(t, output, "Yosys warns")
}

func TestLintByYosysFindsNoLatchLoopOrLooseWire(t *testing.T) {
	elaborate(t, rtltest.Far, "proc; flatten; opt_clean; check -assert; select -assert-none t:$dlatch")
}

// Yosys misreads some SystemVerilog without a word. This runs what it understood.
func TestYosysAndVerilatorReadTheSameCircuit(t *testing.T) {
	testenv.Long(t)
	design := rtltest.Far
	folder := t.TempDir()
	require.NoError(t, os.CopyFS(folder, hw.Sources()))
	elaborate(t, design, "prep -flatten -top pi2_engine; opt -full; rename -top pi2_engine", "-b", "verilog -noattr", "-o", filepath.Join(folder, "netlist.v"))
	verilator := exec.CommandContext(t.Context(), "verilator", append(design.HarnessArguments(), "netlist.v")...)
	verilator.Dir = folder
	output, err := verilator.CombinedOutput()
	require.NoError(t, err, string(output))
	netlist, err := rtlmodel.Start(filepath.Join(folder, "obj_dir", "Vpi2_core"))
	require.NoError(t, err)
	assert.Equal(t, benchOn(t, design, rtltest.Start(t, design)).exercise(), benchOn(t, design, netlist).exercise())
	require.NoError(t, netlist.Close())
}

// exercise uses every part of the core, and returns all that can be seen from outside.
func (b *bench) exercise() (seen []any) {
	b.bare()
	b.shape(500e6)
	b.setRamp(50, 2000, 1.0/16)
	b.SetStalls(rtlmodel.Stalls{Input: 20, Output: 20, Bus: 20})
	for _, s := range []struct {
		field reg.Field
		value uint64
	}{
		{reg.Prob, q24(0.2)}, {reg.StepOn, 1}, {reg.StepThresh, 50}, {reg.StepRange, 700}, {reg.Watchdog, 100}, {reg.DSCPToL, 1},
		{reg.DSCPToL, 0}, {reg.PITupdate, 50}, {reg.PITarget, 100}, {reg.PIAlpha, 1 << 24}, {reg.Source, fromOnChipPI}, {reg.Limit, 40},
	} {
		b.set(s.field, s.value)
		b.offer(mixedOffers(s.value, 150))
		b.wait(500 * time.Microsecond)
		for offset := uint32(0); offset < reg.MapBytes/2; offset += 4 {
			seen = append(seen, b.get(reg.Field{Offset: offset, Bits: 32}))
		}
	}
	arrivals, departures := b.drain()
	return append(seen, arrivals, departures)
}
