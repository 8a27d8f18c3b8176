# The FPGA core and the board. Results go to build/hw. docs/fpga.md lists the tools.

HW_BUILD := build/hw
HW_RTL := $(addprefix hw/rtl/,$(shell cat hw/rtl/pi2.f))

# $(call yosys,TOP,OPTIONS OF hierarchy,SYNTHESIS) reads the prerequisites that are SystemVerilog.
yosys = mkdir -p $(@D) && yosys -q -w 'Resizing cell port' -l $(@:.json=.log) -p 'read_verilog -sv -defer $(filter %.sv,$^)' \
	-p 'hierarchy -top $1 $2' -p '$3 -top $1; check -assert; tee -q -o $(@:.json=.stat) stat; write_json $@'

.PHONY: test-hw synth rtl-depth rtl-timing rtl-lint rtl-prove

# `go test` skips these tests without PI2_HW. Here a missing tool is a failure.
test-hw: export PI2_HW := 1
test-hw: export PI2_REQUIRE := verilator,yosys,z3,$(PI2_REQUIRE)
test-hw: ## Run the RTL's lint, proofs and benches, with Verilator, Yosys and z3
	$(GO) test -timeout 60m ./hw/...
	$(GO) test -timeout 60m -run 'RTL|^TestPackets$$/^rtl' ./sim ./tests ./cmd/pi2
	$(GO) test -race -run 'TestTheUnchangedController' ./hw

synth: $(HW_BUILD)/xcup.json $(HW_BUILD)/ecp5.json ## Synthesize the FPGA core for UltraScale+ and ECP5
	@awk -f hw/synth/summary.awk $(^:.json=.stat)

rtl-depth: $(HW_BUILD)/xcup.json ## Check that the 512-bit core has at most six levels of LUTs
	go run ./hw/synth/depth $< 6

# nextpnr fails if a clock is missed.
rtl-timing: $(HW_BUILD)/ecp5.json ## Place and route the 64-bit core at 100 MHz on an ECP5 of speed grade 8
	nextpnr-ecp5 -q -l $(HW_BUILD)/ecp5.nextpnr.log --25k --package CABGA256 --speed 8 --freq 100 --seed 1 --json $<
	@grep 'Max frequency' $(HW_BUILD)/ecp5.nextpnr.log | tail -1

rtl-lint: ## Lint the RTL with Verilator at every width
	PI2_HW=1 go test -count=1 -run 'TestLint' ./hw

rtl-prove: ## Run every formal proof of the RTL
	PI2_LONG=1 go test -count=1 -v -run 'TestProofs' ./hw

$(HW_BUILD)/xcup.json: $(HW_RTL) hw/hw.mk
	$(call yosys,pi2_core,-chparam DATA_BITS 512,synth_xilinx -family xcup -flatten -noiopad -nowidelut)

$(HW_BUILD)/ecp5.json: $(HW_RTL) hw/synth/pi2_timing.sv hw/hw.mk
	$(call yosys,pi2_timing,,synth_ecp5 -abc9 -nowidelut)
