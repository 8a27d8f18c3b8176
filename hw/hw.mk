# The FPGA core. Needs verilator, yosys, z3 and nextpnr-ice40; results go to build/hw.

HW_BUILD := build/hw
HW_RTL := $(addprefix hw/rtl/,$(shell cat hw/rtl/pi2.f))

# What is synthesized for each family, as parameters of pi2_core.
HW_xcup := DATA_BITS=512 CLOCK_HZ=322265625 C_BYTES=262144 L_BYTES=65536 C_FRAMES=2048 L_FRAMES=512
HW_ecp5 := DATA_BITS=64 CLOCK_HZ=50000000 C_BYTES=65536 L_BYTES=16384 C_FRAMES=1024 L_FRAMES=512
HW_ice40 := DATA_BITS=32 CLOCK_HZ=32000000 C_BYTES=4096 L_BYTES=4096 C_FRAMES=256 L_FRAMES=256 \
	COUNTER_BITS=32 ON_CHIP_PI=0

HW_SYNTH_xcup := synth_xilinx -family xcup -flatten -noiopad
HW_SYNTH_ecp5 := synth_ecp5
HW_SYNTH_ice40 := synth_ice40

.PHONY: synth rtl-lint rtl-prove

synth: $(HW_BUILD)/xcup.stat $(HW_BUILD)/ecp5.stat $(HW_BUILD)/ice40.stat $(HW_BUILD)/ice40.pnr ## Synthesize the FPGA core, and place and route it on iCE40
	@awk -f hw/synth/summary.awk $^

rtl-lint: ## Lint the RTL with Verilator at every width
	go test -count=1 -run 'TestLint' ./hw

rtl-prove: ## Run every formal proof of the RTL
	PI2_LONG=1 go test -count=1 -v -run 'TestProofs' ./hw

$(HW_BUILD)/%.stat: $(HW_RTL) hw/hw.mk
	@mkdir -p $(@D)
	yosys -q -w 'Resizing cell port pi2_core\..*\.[A-Z]+ from' -l $(@:.stat=.log) -p 'read_verilog -sv -defer $(HW_RTL)' \
		-p 'hierarchy -top pi2_core $(foreach p,$(HW_$*),-chparam $(subst =, ,$p))' \
		-p '$(HW_SYNTH_$*) -top pi2_core; check -assert; write_json $(@:.stat=.json); tee -q -o $@ stat'

# nextpnr fails if the core misses 32 MHz, which at 32 bits is just over 1 Gb/s. The part is
# nearly full, so cells are placed for short wires alone.
$(HW_BUILD)/ice40.pnr: $(HW_BUILD)/ice40.stat
	nextpnr-ice40 -q -l $@.log --hx8k --package ct256 --freq 32 --seed 1 --no-tmdriv --json $(<:.stat=.json)
	mv $@.log $@
