.PHONY: p4-features
p4: p4-features

# The program on which the engine is compared with bmv2.
p4-features:
	cd tests/testdata && $(P4C) features.p4 -o features.json --p4runtime-files features.p4info.txtpb
	cd tests/testdata && sha256sum features.p4 > sources.sha256
