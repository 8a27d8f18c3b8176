# The Tofino compiler is not part of `make p4`: few machines have it.
P4C_TOFINO ?= p4c-barefoot
TNA_OUT ?= $(CURDIR)/build/tna
# The compiler warns of annotations meant for the controller, and of every variable
# that a RegisterAction reads, which it takes to be read where the action is declared.
TNA_FLAGS = -g --p4runtime-force-std-externs --Wdisable=unused --Wdisable=unknown --Wdisable=uninitialized-use

.PHONY: p4-tna p4-tna-fit p4-tofino1 p4-tofino2

p4-tna: p4-tna-fit
	cp $(TNA_OUT)/tofino1/pi2.p4info.txtpb $(TNA_OUT)/resources.md p4/tna/
	cd p4/tna && sha256sum $$(LC_ALL=C ls ../include/*.p4 *.p4) > sources.sha256

# Fits the program to both chips. One P4Info is kept: the other may differ only in the
# architecture's name and in the CPU port, which is a default action's value.
p4-tna-fit: p4-tofino1 p4-tofino2
	diff -I '^ *arch:' -I '^ *value:' $(TNA_OUT)/tofino1/pi2.p4info.txtpb $(TNA_OUT)/tofino2/pi2.p4info.txtpb
	$(GO) run ./p4/tna/internal/summarize $(TNA_OUT)/tofino1 $(TNA_OUT)/tofino2 > $(TNA_OUT)/resources.md

p4-tofino1: TNA_CHIP = --target tofino --arch tna
p4-tofino2: TNA_CHIP = --target tofino2 --arch t2na
p4-tofino1 p4-tofino2: p4-%:
	mkdir -p $(TNA_OUT)/$*
	cd p4/tna && $(P4C_TOFINO) pi2.p4 $(TNA_CHIP) $(TNA_FLAGS) -o $(TNA_OUT)/$* --p4runtime-files $(TNA_OUT)/$*/pi2.p4info.txtpb
