.PHONY: p4-router p4-host
p4: p4-router p4-host

p4-router p4-host: p4-%:
	cd p4/examples/$* && $(P4C) $*.p4 --Werror -o $*.json --p4runtime-files $*.p4info.txtpb
	cd p4/examples/$* && sha256sum $$(LC_ALL=C ls ../../include/*.p4 ../../v1model/*.p4 ../../v1model/aqm/*.p4 *.p4) > sources.sha256
