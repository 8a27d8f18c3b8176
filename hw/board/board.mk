# The bitstream for the Colorlight 5A-75B. docs/board.md lists the tools and the parameters.

BOARD_BUILD := build/board
BOARD_RTL := $(addprefix hw/rtl/,$(shell cat hw/rtl/pi2.f)) $(addprefix hw/board/rtl/,$(shell cat hw/board/rtl/board.f))
BOARD_PARAMETERS := $(foreach name,RATE_KBPS OVERHEAD TARGET_US STEP_US RX_DELAY_PS TX_DELAY_PS BAUD,$(if $($(name)),-chparam $(name) $($(name))))
SEED ?= 2

.PHONY: board board-always

board: $(BOARD_BUILD)/pi2.bit ## Build the bitstream for the Colorlight 5A-75B
	@sed -n '/Routing complete/,$$s/^Info: Max frequency/Max frequency/p' $(BOARD_BUILD)/nextpnr.log

# Changes only when the parameters do.
$(BOARD_BUILD)/parameters: board-always
	@mkdir -p $(@D) && echo '$(BOARD_PARAMETERS) $(SEED)' | cmp -s - $@ || echo '$(BOARD_PARAMETERS) $(SEED)' > $@

# Without -abc9, Yosys 0.23 gives each flip-flop an inverter of its own for the reset, and placement never ends.
$(BOARD_BUILD)/pi2.json: $(BOARD_RTL) $(BOARD_BUILD)/parameters hw/board/board.mk
	$(call yosys,pi2_ecp5,$(BOARD_PARAMETERS),synth_ecp5 -abc9 -nowidelut)

# Speed grade 6 is the slowest that these cards have. nextpnr fails if a clock is missed.
$(BOARD_BUILD)/pi2.bit: $(BOARD_BUILD)/pi2.json hw/board/5a-75b.lpf
	rm -f $@
	nextpnr-ecp5 -q -l $(@D)/nextpnr.log --25k --package CABGA256 --speed 6 --seed $(SEED) \
		--json $< --lpf hw/board/5a-75b.lpf --textcfg $(@D)/pi2.config
	ecppack --compress $(@D)/pi2.config $@
