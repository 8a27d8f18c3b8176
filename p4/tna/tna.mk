# The Tofino compiler and assembler are not part of `make p4`: few machines have them.
P4C_TOFINO ?= p4c-barefoot
BFAS ?= bfas
TNA_OUT ?= $(CURDIR)/build/tna
# The compiler warns of annotations meant for the controller, and of every variable
# that a RegisterAction reads, which it takes to be read where the action is declared.
TNA_QUIET = --Wdisable=unused --Wdisable=unknown --Wdisable=uninitialized-use
TNA_FLAGS = -g --p4runtime-force-std-externs $(TNA_QUIET)

.PHONY: p4-tna p4-tna-model p4-tna-fit p4-tofino1 p4-tofino2

p4: p4-tna-model

p4-tna: p4-tna-fit p4-tna-model
	cp $(TNA_OUT)/tofino1/pi2.p4info.txtpb $(TNA_OUT)/resources.md p4/tna/
	cd p4/tna && sha256sum $$(LC_ALL=C ls ../include/*.p4 *.p4) > sources.sha256

# What `pi2 run --on tna` executes. The ordinary p4c makes it.
p4-tna-model:
	rm -rf $(TNA_OUT)/model && mkdir -p $(TNA_OUT)/model
	cp -R p4/include p4/tna $(TNA_OUT)/model/ && find $(TNA_OUT)/model -name '*.go' -delete
	$(GO) run ./p4/tna/internal/lower $(TNA_OUT)/model/tna/*.p4
	cd $(TNA_OUT)/model/tna/model && $(P4C) -I . pipe.p4 $(TNA_QUIET) --Wdisable=mismatch -o pipe.json
	cp $(TNA_OUT)/model/tna/model/pipe.json p4/tna/model/
	cd p4/tna/model && sha256sum $$(LC_ALL=C ls ../../include/*.p4 ../*.p4 ../internal/lower/main.go *.p4) > sources.sha256

# Fits the program to both chips, and assembles it. One P4Info is kept: the other may differ only
# in the architecture's name, the size of a cell, and the CPU port, which is a default action's value.
p4-tna-fit: p4-tofino1 p4-tofino2
	diff -I '^ *arch:' -I '^ *value:' -I pi2_cell_bytes $(TNA_OUT)/tofino1/pi2.p4info.txtpb $(TNA_OUT)/tofino2/pi2.p4info.txtpb
	$(GO) run ./p4/tna/internal/summarize $(TNA_OUT)/tofino1 $(TNA_OUT)/tofino2 > $(TNA_OUT)/resources.md

p4-tofino1: TNA_CHIP = --target tofino --arch tna
p4-tofino2: TNA_CHIP = --target tofino2 --arch t2na
p4-tofino1 p4-tofino2: p4-%:
	mkdir -p $(TNA_OUT)/$*
	cd p4/tna && $(P4C_TOFINO) pi2.p4 $(TNA_CHIP) $(TNA_FLAGS) -o $(TNA_OUT)/$* --p4runtime-files $(TNA_OUT)/$*/pi2.p4info.txtpb
	@sed -n '/^parser ingress/,/^deparser/p' $(TNA_OUT)/$*/pipe/pi2.bfa | grep -q 'match: \[' || \
		{ echo "$(P4C_TOFINO) has lost the parser's selects: it needs the fix of p4lang/p4c#5753" >&2; exit 1; }
	cd $(TNA_OUT)/$*/pipe && $(BFAS) pi2.bfa -o .
