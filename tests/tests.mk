.PHONY: p4-features p4-guest
p4: p4-features p4-guest

# The programs on which the engine is compared with bmv2.
p4-features:
	cd tests/testdata && $(P4C) features.p4 -o features.json --p4runtime-files features.p4info.txtpb
	cd tests/testdata && $(P4C) externs.p4 -o externs.json --p4runtime-files externs.p4info.txtpb
	cd tests/testdata && $(P4C) varbit.p4 -o varbit.json --p4runtime-files varbit.p4info.txtpb
	cd tests/testdata && sha256sum externs.p4 features.p4 varbit.p4 > sources.sha256

# The host in which the packet suite runs on the guest include.
p4-guest:
	cd tests/testdata/guest && $(P4C) wire.p4 -o wire.json --p4runtime-files wire.p4info.txtpb
	cd tests/testdata/guest && sha256sum $$(LC_ALL=C ls ../../../p4/include/*.p4 ../../../p4/v1model/guest.p4 ../../../p4/v1model/aqm/*.p4 *.p4) > sources.sha256

# Prints the table of docs/performance.md. Use a quiet machine. A row is left out if its
# tool is missing: simple_switch_grpc, iperf3 or ns-3. Every round measures each figure once.
BENCH_ROUNDS ?= 5
.PHONY: bench
bench:
	@mkdir -p build
	@set -e; for round in $$(seq $(BENCH_ROUNDS)); do \
		$(GO) test -run '^$$' -bench 'Pipeline' ./softswitch/internal/datapath; \
		$(GO) test -run '^$$' -bench 'Flows|Duration|NS3' -benchtime 1x -cpu 1 ./sim; \
		$(GO) test -run '^$$' -bench 'SwitchAgainst|SwitchStalls|Gigabit|Idle' -benchtime 1x ./tests; \
		$(GO) test -run '^$$' -bench 'PragueBesideCubic' -benchtime 1x ./sim/lab; \
		$(GO) test -run '^$$' -bench 'Scale' -benchtime 1x ./controlplane; \
	done > build/bench.txt
	@awk -f tests/bench.awk build/bench.txt
